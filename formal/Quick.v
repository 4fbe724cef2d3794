(** Quick arithmetic. A certificate gives all its amounts one denominator, so a sum or a comparison needs no product. *)

Require Export Bool.
Require Export Tailcert.Sums.

Definition plus (x y : Q) : Q := if Z.eqb (QDen x) (QDen y) then (Qnum x + Qnum y) # Qden x else x + y.

Definition at_most (x y : Q) : bool := if Z.eqb (QDen x) (QDen y) then Z.leb (Qnum x) (Qnum y) else Qle_bool x y.

Definition rescaled (denominator : positive) (x : Q) : Q :=
  let y := (Qnum x * Zpos denominator / Zpos (Qden x)) # denominator in if Qeq_bool y x then y else x.

Lemma plus_spec x y : plus x y == x + y.
Proof.
  unfold plus. destruct (Z.eqb_spec (QDen x) (QDen y)) as [E|]; [|lra].
  injection E as E. unfold Qeq. cbn. rewrite <- E. nia.
Qed.

Lemma at_most_spec x y : at_most x y = true <-> x <= y.
Proof.
  unfold at_most. destruct (Z.eqb_spec (QDen x) (QDen y)) as [E|]; [|apply Qle_bool_iff].
  rewrite Z.leb_le. unfold Qle. rewrite E. nia.
Qed.

Lemma not_at_most x y : at_most x y = false <-> y < x.
Proof. rewrite <- not_true_iff_false, at_most_spec. lra. Qed.

Lemma rescaled_spec denominator x : rescaled denominator x == x.
Proof. unfold rescaled. destruct (Qeq_bool _ x) eqn:E; [now apply Qeq_bool_iff|lra]. Qed.

Ltac decided x y := let E := fresh in destruct (at_most x y) eqn:E; [apply at_most_spec in E|apply not_at_most in E].

Definition quick_sum {A} (f : A -> Q) (l : list A) : Q := fold_right (fun x => plus (f x)) 0 l.

Lemma quick_sum_spec {A} (f : A -> Q) l : quick_sum f l == total f l.
Proof. induction l as [|x l IH]; [reflexivity|]. sums. cbn. now rewrite plus_spec, <- IH. Qed.

(** The sum of weight * (t - outcome)+. It skips the terms that are 0. *)
Fixpoint below {A} (weight outcome : A -> Q) (t : Q) (l : list A) : Q :=
  match l with
  | [] => 0
  | a :: rest =>
      let x := outcome a in
      if at_most t x then below weight outcome t rest else plus (weight a * plus t (- x)) (below weight outcome t rest)
  end.

Lemma below_spec {A} weight outcome t (l : list A) :
  below weight outcome t l == total (fun a => weight a * positive_part (t - outcome a)) l.
Proof.
  induction l as [|a l IH]; cbn [below]; sums; [lra|]. cbn zeta. decided t (outcome a); rewrite ?plus_spec, IH.
  - assert (positive_part (t - outcome a) == 0) as -> by (clear IH; linear). ring.
  - assert (positive_part (t - outcome a) == t - outcome a) as -> by (clear IH; linear). ring.
Qed.

Definition quick_surplus (costs : list Q) (v : Q) : Q := below (fun _ => 1) (fun e => e) v costs.

Lemma quick_surplus_spec costs v : quick_surplus costs v == surplus costs v.
Proof. unfold quick_surplus, surplus. rewrite below_spec. apply total_eq. intros. ring. Qed.

Definition larger (x y : Q) : Q := if at_most x y then y else x.

Lemma larger_spec x y : x <= larger x y /\ y <= larger x y.
Proof. unfold larger. decided x y; lra. Qed.

Fixpoint never_falls (least : Q) (l : list Q) : bool :=
  match l with [] => true | x :: rest => at_most least x && never_falls x rest end.

Lemma never_falls_spec l : forall least, never_falls least l = true -> Forall (Qle least) l /\ rising l.
Proof.
  induction l as [|x l IH]; intros least H; [split; constructor|].
  apply andb_true_iff in H as [L H]. apply at_most_spec in L. destruct (IH x H) as [F S].
  split; constructor; auto. eapply Forall_impl; [|apply F]. intros; lra.
Qed.

Ltac conditions H := cbn zeta in H; rewrite ?andb_true_iff, ?negb_true_iff, ?at_most_spec, ?not_at_most in H.
