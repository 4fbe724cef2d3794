(** Finite sums, and the surplus h(v) of some units at a value. *)

Require Export Lqa Lia Sorted Morphisms.
Require Export Tailcert.Model.

(** Replace each maximum and minimum by its two cases, so that linear arithmetic can finish. *)
Ltac name_extreme term spec :=
  let H := fresh in let x := fresh "x" in pose proof spec as H; set (x := term) in *; clearbody x.
Ltac extremes :=
  unfold positive_part in *;
  repeat match goal with
  | |- context [Qmax ?a ?b] => name_extreme (Qmax a b) (Q.max_spec a b)
  | |- context [Qmin ?a ?b] => name_extreme (Qmin a b) (Q.min_spec a b)
  | _ : context [Qmax ?a ?b] |- _ => name_extreme (Qmax a b) (Q.max_spec a b)
  end.
Ltac linear := extremes; lra.
Ltac branches := repeat match goal with |- context [Qlt_le_dec ?a ?b] => destruct (Qlt_le_dec a b) end.

#[export] Instance positive_part_proper : Proper (Qeq ==> Qeq) positive_part.
Proof. intros x y H. linear. Qed.

Definition total {A} (f : A -> Q) (l : list A) : Q := sum (map f l).

Lemma total_nil {A} (f : A -> Q) : total f [] = 0.
Proof. reflexivity. Qed.

Lemma total_cons {A} (f : A -> Q) x l : total f (x :: l) = f x + total f l.
Proof. reflexivity. Qed.

Ltac sums := rewrite ?total_cons, ?total_nil in *.

Lemma total_app {A} (f : A -> Q) l r : total f (l ++ r) == total f l + total f r.
Proof. induction l; cbn [app]; sums; lra. Qed.

Lemma total_le {A} (f g : A -> Q) l : (forall x, In x l -> f x <= g x) -> total f l <= total g l.
Proof.
  induction l as [|x l IH]; intros H; sums; [lra|].
  apply Qplus_le_compat; auto with datatypes.
Qed.

Lemma total_eq {A} (f g : A -> Q) l : (forall x, In x l -> f x == g x) -> total f l == total g l.
Proof. intros H. apply Qle_antisym; apply total_le; intros x I; rewrite (H x I); lra. Qed.

Lemma total_plus {A} (f g : A -> Q) l : total (fun x => f x + g x) l == total f l + total g l.
Proof. induction l; sums; lra. Qed.

Lemma total_scale {A} c (f : A -> Q) l : total (fun x => c * f x) l == c * total f l.
Proof. induction l as [|x l IH]; sums; rewrite ?IH; ring. Qed.

Lemma total_nonneg {A} (f : A -> Q) l : (forall x, In x l -> 0 <= f x) -> 0 <= total f l.
Proof. intros H. apply (total_le (fun _ => 0 * 0)) in H. rewrite total_scale in H. lra. Qed.

Definition size {A} (l : list A) : Q := total (fun _ => 1) l.

Lemma size_length {A} (l : list A) : size l == inject_Z (Z.of_nat (length l)).
Proof.
  unfold size. induction l as [|x l IH]; [reflexivity|].
  sums. cbn [length]. rewrite Nat2Z.inj_succ, <- Z.add_1_l, inject_Z_plus, IH. reflexivity.
Qed.

Lemma size_nonneg {A} (l : list A) : 0 <= size l.
Proof. apply total_nonneg. intros. lra. Qed.

Lemma in_firstn {A} n (l : list A) x : In x (firstn n l) -> In x l.
Proof. intros H. rewrite <- (firstn_skipn n l). auto with datatypes. Qed.

Lemma firsts_of_combine {A B} (l : list A) : forall r : list B, length l = length r -> map fst (combine l r) = l.
Proof. induction l as [|a l IH]; intros [|b r] H; try discriminate; cbn; f_equal; auto. Qed.

(** * Costs that never fall *)

Notation rising := (StronglySorted Qle).

Lemma rising_split n l : rising l ->
  rising (firstn n l) /\ rising (skipn n l) /\ forall x y, In x (firstn n l) -> In y (skipn n l) -> x <= y.
Proof.
  intros H. revert n. induction H as [|e l S IH F]; intros [|n]; cbn;
    try (repeat split; try constructor; auto; contradiction).
  destruct (IH n) as (S1 & S2 & Both). rewrite Forall_forall in F. repeat split; auto.
  - constructor; auto. apply Forall_forall. eauto using in_firstn.
  - intros x y [<-|X] Y; auto. apply F. rewrite <- (firstn_skipn n l). auto with datatypes.
Qed.

(** The first few of some rising costs have a mean no higher than all of them. *)
Lemma cheap_beginning mean l : rising l -> forall n room, 0 <= room ->
  total (fun e => e - mean) l <= room -> total (fun e => e - mean) (firstn n l) <= room.
Proof.
  induction 1 as [|e l S IH F]; intros [|n] room R H; cbn [firstn]; sums; try lra.
  destruct (Qlt_le_dec mean e).
  - rewrite <- (firstn_skipn n l), total_app in H.
    enough (0 <= total (fun e => e - mean) (skipn n l)) by lra.
    apply total_nonneg. intros x X. rewrite Forall_forall in F.
    enough (e <= x) by lra. apply F. rewrite <- (firstn_skipn n l). auto with datatypes.
  - specialize (IH n (room + mean - e)). lra.
Qed.

(** * The surplus h, and its rise between two values *)

Definition surplus (costs : list Q) (v : Q) : Q := total (fun e => positive_part (v - e)) costs.

Definition unit_rise (a b e : Q) : Q := positive_part (b - e) - positive_part (a - e).

Definition rise (costs : list Q) (a b : Q) : Q := total (unit_rise a b) costs.

Lemma rise_surplus costs a b : rise costs a b == surplus costs b - surplus costs a.
Proof. unfold rise, surplus, unit_rise. induction costs; sums; lra. Qed.

Lemma rise_bounds costs a b : a <= b -> 0 <= rise costs a b <= size costs * (b - a).
Proof. intros H. unfold rise, size, unit_rise. induction costs; sums; linear. Qed.

Lemma surplus_mono costs a b : a <= b -> surplus costs a <= surplus costs b.
Proof. intros H. pose proof (rise_bounds costs a b H). pose proof (rise_surplus costs a b). lra. Qed.

#[export] Instance surplus_proper costs : Proper (Qeq ==> Qeq) (surplus costs).
Proof. intros a b H. apply Qle_antisym; apply surplus_mono; lra. Qed.

Lemma surplus_nonneg costs v : 0 <= surplus costs v.
Proof. apply total_nonneg. intros. linear. Qed.

Lemma surplus_zero costs : Forall (Qle 0) costs -> surplus costs 0 == 0.
Proof. unfold surplus. induction 1; sums; linear. Qed.

(** Once h is positive, it rises strictly. *)
Lemma surplus_flat costs a b : a < b -> surplus costs b <= surplus costs a -> surplus costs b <= 0.
Proof.
  intros H. induction costs as [|e l IH]; [cbn; lra|].
  pose proof (surplus_mono l a b). unfold surplus in *. sums. linear.
Qed.

Lemma rise_more costs a b : a <= b ->
  forall n m, (n <= m)%nat -> rise (firstn n costs) a b <= rise (firstn m costs) a b.
Proof.
  intros H. induction costs as [|e l IH]; intros n m L; [rewrite !firstn_nil; lra|].
  destruct n; [apply rise_bounds, H|]. destruct m; [lia|].
  specialize (IH n m ltac:(lia)). unfold rise in *. cbn [firstn]. sums. lra.
Qed.

Lemma rise_parts n costs a b : rise costs a b == rise (firstn n costs) a b + rise (skipn n costs) a b.
Proof. unfold rise. rewrite <- total_app, firstn_skipn. reflexivity. Qed.

Lemma rise_cheaper a b : a <= b -> forall n e l, rising (e :: l) ->
  rise (firstn n l) a b <= rise (firstn n (e :: l)) a b.
Proof.
  intros H. induction n as [|n IH]; intros e l S; [cbn; lra|].
  destruct l as [|e' l]; [apply rise_bounds, H|].
  apply StronglySorted_inv in S as [S F]. apply Forall_inv in F.
  specialize (IH e' l S). rewrite (firstn_cons n e), (firstn_cons n e').
  unfold rise in *. sums. unfold unit_rise at 1 3. linear.
Qed.

Lemma total_product {A} (f g : A -> Q) l r :
  total f l * total g r == total (fun x => total (fun y => f x * g y) r) l.
Proof. induction l as [|x l IH]; sums; [ring|]. rewrite total_scale, <- IH. ring. Qed.

(** The cheapest units' share of the rise only falls as the values go up. *)
Lemma share_falls n costs a b c : rising costs -> a <= b -> b <= c ->
  rise (firstn n costs) b c * rise costs a b <= rise (firstn n costs) a b * rise costs b c.
Proof.
  intros S AB BC. rewrite (rise_parts n costs a b), (rise_parts n costs b c).
  enough (rise (firstn n costs) b c * rise (skipn n costs) a b
          <= rise (firstn n costs) a b * rise (skipn n costs) b c) by lra.
  unfold rise. rewrite !total_product.
  apply total_le. intros x X. apply total_le. intros y Y.
  assert (XY : x <= y) by (apply (rising_split n costs S); assumption).
  destruct (Qlt_le_dec y b).
  - assert (unit_rise b c x == c - b /\ unit_rise b c y == c - b) as [-> ->] by (unfold unit_rise; split; linear).
    assert (unit_rise a b y <= unit_rise a b x) by (unfold unit_rise; linear). nra.
  - assert (unit_rise a b y == 0) as -> by (unfold unit_rise; linear).
    assert (0 <= unit_rise a b x /\ 0 <= unit_rise b c y) by (unfold unit_rise; split; linear). nra.
Qed.
