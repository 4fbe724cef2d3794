(** Every instance is a mixture of staged ones: the law of the random stop V.

    A grid is a rising list of values that holds the buyers' values. The value 0 stands for "no buyer". *)

Require Export Tailcert.Sums.

Definition reaching (u : Q) (buyers : list Q) : list Q :=
  filter (fun w => if Qlt_le_dec w u then false else true) buyers.

(** N(u) *)
Definition demand (u : Q) (buyers : list Q) : nat := length (reaching u buyers).

Lemma demand_falls a b buyers : a <= b -> (demand b buyers <= demand a buyers)%nat.
Proof. intros H. unfold demand. induction buyers; cbn; branches; cbn; unfold reaching in *; lia || lra. Qed.

Lemma size_demand u (costs : list Q) buyers : size (firstn (demand u buyers) costs) <= size (reaching u buyers).
Proof. rewrite !size_length, <- Zle_Qle. apply inj_le, firstn_le_length. Qed.

(** The integral of N above u. *)
Definition excess (u : Q) (buyers : list Q) : Q := total (fun w => positive_part (w - u)) buyers.

Lemma excess_step a b buyers : a <= b -> size (reaching b buyers) * (b - a) + excess b buyers <= excess a buyers.
Proof.
  intros H. unfold excess, size, reaching.
  induction buyers; cbn [filter]; branches; sums; linear.
Qed.

Lemma excess_falls a b buyers : a <= b -> excess b buyers <= excess a buyers.
Proof. intros H. apply total_le. intros. linear. Qed.

(** * Grids *)

Fixpoint chain (a : Q) (grid : list Q) : Prop :=
  match grid with [] => True | b :: rest => a <= b /\ chain b rest end.

Lemma chain_above grid : forall a x, chain a grid -> In x grid -> a <= x.
Proof.
  induction grid as [|b l IH]; intros a x C []; destruct C as [L C]; [now subst|]. specialize (IH b x C H). lra.
Qed.

(** No stretch of the grid has x strictly inside it. *)
Definition on_grid (x a : Q) (grid : list Q) : Prop := x <= a \/ In x grid.

Lemma on_grid_next x a b rest : chain a (b :: rest) -> on_grid x a (b :: rest) ->
  (x <= a \/ b <= x) /\ on_grid x b rest.
Proof.
  intros [L C] [H|[<-|H]]; unfold on_grid; split; auto; try lra; try (left; lra).
  right. eauto using chain_above.
Qed.

Lemma grid_insert x grid : forall a, chain a grid -> a <= x ->
  exists larger, chain a larger /\ forall y, In y larger <-> In y (x :: grid).
Proof.
  induction grid as [|b l IH]; intros a C L; [exists [x]; cbn; tauto|].
  destruct C as [AB C]. destruct (Qlt_le_dec x b) as [XB|BX].
  - exists (x :: b :: l). cbn. apply Qlt_le_weak in XB. tauto.
  - destruct (IH b C BX) as (larger & C' & Same). exists (b :: larger). split; [now split|].
    intros y. cbn. rewrite Same. cbn. tauto.
Qed.

Lemma grid_exists marks : Forall (Qle 0) marks -> exists grid, chain 0 grid /\ forall y, In y grid <-> In y marks.
Proof.
  induction 1 as [|x l X _ (grid & C & Same)]; [exists []; cbn; tauto|].
  destruct (grid_insert x grid 0 C X) as (larger & C' & Same'). exists larger. split; auto.
  intros y. rewrite Same'. cbn. rewrite Same. tauto.
Qed.

(** * The optimum is at most the integral of min(N, Gamma) *)

Definition taken (costs buyers : list Q) (a b : Q) : Q := rise (firstn (demand b buyers) costs) a b.

Fixpoint area (costs buyers : list Q) (a : Q) (grid : list Q) : Q :=
  match grid with [] => 0 | b :: rest => taken costs buyers a b + area costs buyers b rest end.

Lemma area_nonneg costs buyers grid : forall a, chain a grid -> 0 <= area costs buyers a grid.
Proof.
  induction grid as [|b l IH]; intros a C; cbn; [lra|]. destruct C as [L C].
  specialize (IH b C). pose proof (rise_bounds (firstn (demand b buyers) costs) a b L). unfold taken. lra.
Qed.

Lemma area_refusing costs w buyers grid : forall a, chain a grid ->
  area costs buyers a grid <= area costs (w :: buyers) a grid.
Proof.
  induction grid as [|b l IH]; intros a C; cbn; [lra|]. destruct C as [L C].
  apply Qplus_le_compat; auto. apply rise_more; auto.
  unfold demand, reaching. cbn. branches; cbn; lia.
Qed.

Lemma area_serving e costs w buyers grid : rising (e :: costs) -> forall a, chain a grid -> on_grid w a grid ->
  positive_part (w - e) - positive_part (a - e) + area costs buyers a grid <= area (e :: costs) (w :: buyers) a grid
  /\ area costs buyers a grid <= area (e :: costs) (w :: buyers) a grid.
Proof.
  intros S. induction grid as [|b l IH]; intros a C W; cbn [area].
  - destruct W as [W|[]]. split; linear.
  - destruct (on_grid_next _ _ _ _ C W) as [Side W']. destruct C as [L C].
    destruct (IH b C W') as [Far Near].
    pose proof (rise_cheaper a b L (demand b buyers) e costs S) as Cheaper.
    unfold taken, demand, reaching in *. cbn [filter]. branches; cbn [length].
    + split; linear.
    + rewrite firstn_cons. unfold rise in *. sums. unfold unit_rise at 2 5. split; linear.
Qed.

Lemma best_gain_area grid buyers : chain 0 grid -> incl buyers grid ->
  forall costs, rising costs -> Forall (Qle 0) costs -> best_gain costs buyers <= area costs buyers 0 grid.
Proof.
  intros C. induction buyers as [|w l IH]; intros I [|e costs] S F; try now apply area_nonneg.
  apply incl_cons_inv in I as [W I]. cbn [best_gain].
  pose proof (IH I _ S F). pose proof (area_refusing (e :: costs) w l grid 0 C).
  destruct (area_serving e costs w l grid S 0 C (or_intror W)) as [Serving _].
  inversion S. inversion F. subst. pose proof (IH I costs ltac:(assumption) ltac:(assumption)). linear.
Qed.

(** * The law *)

Definition expect (law : list (Q * Q)) (f : Q -> Q) : Q := total (fun draw => fst draw * f (snd draw)) law.

Section Law.
  Variables costs buyers : list Q.
  Hypothesis costs_rise : rising costs.
  Notation h := (surplus costs).

  (** P(V >= b), where that is [reach] at the grid's value a before it. *)
  Definition next_reach (reach a b : Q) : Q :=
    if Qlt_le_dec (h a) (h b) then taken costs buyers a b / (h b - h a) else reach.

  Fixpoint law (reach a : Q) (grid : list Q) : list (Q * Q) :=
    match grid with
    | [] => [(reach, a)]
    | b :: rest => (reach - next_reach reach a b, a) :: law (next_reach reach a b) b rest
    end.

  Lemma first_units_bounds n a b : a <= b -> 0 <= rise (firstn n costs) a b <= h b - h a.
  Proof.
    intros L. rewrite <- rise_surplus, (rise_parts n costs).
    pose proof (rise_bounds (firstn n costs) a b L). pose proof (rise_bounds (skipn n costs) a b L). lra.
  Qed.

  Lemma next_reach_takes reach a b : a <= b -> next_reach reach a b * (h b - h a) == taken costs buyers a b.
  Proof.
    intros L. unfold next_reach. branches; [field; lra|].
    pose proof (first_units_bounds (demand b buyers) a b L). unfold taken.
    assert (h b - h a == 0) as -> by lra. lra.
  Qed.

  Lemma law_values grid : forall reach a draw, In draw (law reach a grid) -> In (snd draw) (a :: grid).
  Proof. induction grid as [|b l IH]; intros reach a draw [<-|H]; cbn; auto. right. eapply IH, H. Qed.

  Lemma law_total grid : forall reach a, expect (law reach a grid) (fun _ => 1) == reach.
  Proof. unfold expect. induction grid as [|b l IH]; intros; cbn [law]; sums; rewrite ?IH; cbn; ring. Qed.

  Lemma law_surplus grid : forall reach a, chain a grid ->
    expect (law reach a grid) h == reach * h a + area costs buyers a grid.
  Proof.
    unfold expect. induction grid as [|b l IH]; intros reach a C; cbn [law area]; sums; cbn [fst snd]; [ring|].
    destruct C as [L C]. rewrite (IH _ _ C), <- (next_reach_takes reach a b L). ring.
  Qed.

  (** No later stretch asks for a higher chance than [reach]. *)
  Definition suffices (reach a : Q) : Prop :=
    0 <= reach /\ forall b, a <= b -> taken costs buyers a b <= reach * (h b - h a).

  Lemma suffices_at_first a : suffices 1 a.
  Proof. split; [lra|]. intros b L. pose proof (first_units_bounds (demand b buyers) a b L). unfold taken. lra. Qed.

  Lemma suffices_next reach a b : a <= b -> suffices reach a ->
    next_reach reach a b <= reach /\ suffices (next_reach reach a b) b.
  Proof.
    intros L [R Later]. pose proof (next_reach_takes reach a b L) as Takes.
    pose proof (first_units_bounds (demand b buyers) a b L) as Bounds.
    destruct (Qlt_le_dec (h a) (h b)) as [Rises|Flat].
    - pose proof (Later b L). unfold taken in *. repeat split; try nra. intros c BC.
      pose proof (share_falls (demand b buyers) costs a b c costs_rise L BC) as Falls.
      rewrite <- Takes, !(rise_surplus costs) in Falls.
      pose proof (rise_more costs b c BC _ _ (demand_falls b c buyers BC)). unfold taken. nra.
    - unfold next_reach. branches; [lra|]. repeat split; try lra. intros c BC.
      specialize (Later c ltac:(lra)). pose proof (first_units_bounds (demand c buyers) a b L).
      unfold taken in *. rewrite rise_surplus in *. assert (h a == h b) as Same by lra. rewrite Same in Later. lra.
  Qed.

  Lemma law_weights grid : forall reach a, chain a grid -> suffices reach a ->
    forall draw, In draw (law reach a grid) -> 0 <= fst draw.
  Proof.
    induction grid as [|b l IH]; intros reach a C S draw.
    - intros [<-|[]]. apply S.
    - destruct C as [L C]. destruct (suffices_next reach a b L S). intros [<-|D]; [cbn; lra|eauto].
  Qed.

  (** E (h(V) - h(m))+ is at most the integral of N above m. *)
  Lemma law_excess m grid : forall reach a, chain a grid -> on_grid m a grid ->
    expect (law reach a grid) (fun v => positive_part (h v - h m))
    <= reach * positive_part (h a - h m) + excess (Qmax a m) buyers.
  Proof.
    unfold expect. induction grid as [|b l IH]; intros reach a C M; cbn [law]; sums; cbn [fst snd].
    - enough (0 <= excess (Qmax a m) buyers) by lra. apply total_nonneg. intros. linear.
    - destruct (on_grid_next _ _ _ _ C M) as [Side M']. destruct C as [L C].
      specialize (IH (next_reach reach a b) b C M'). pose proof (surplus_mono costs a b L).
      destruct Side as [Below|Above].
      + pose proof (surplus_mono costs m a Below).
        assert (positive_part (h a - h m) == h a - h m) as -> by linear.
        assert (positive_part (h b - h m) == h b - h m) as Whole by linear. rewrite Whole in IH. clear Whole.
        pose proof (excess_falls (Qmax a m) a buyers ltac:(apply Q.max_lub; lra)).
        pose proof (excess_falls b (Qmax b m) buyers (Q.le_max_l b m)).
        pose proof (next_reach_takes reach a b L). pose proof (excess_step a b buyers L).
        pose proof (rise_bounds (firstn (demand b buyers) costs) a b L). pose proof (size_demand b costs buyers).
        unfold taken in *. nra.
      + pose proof (surplus_mono costs b m Above).
        assert (positive_part (h a - h m) == 0) as -> by linear.
        assert (positive_part (h b - h m) == 0) as Zero by linear. rewrite Zero in IH. clear Zero.
        pose proof (excess_falls (Qmax a m) (Qmax b m) buyers ltac:(apply Q.max_le_compat_r, L)). lra.
  Qed.

  Definition at_least (m v : Q) : Q := if Qlt_le_dec v m then 0 else 1.

  (** P(V >= m) times the rise of h from any earlier value of the grid is at most what N(m) buyers take of it. *)
  Lemma law_reach before m grid : before <= m -> forall reach a, chain a grid -> a < m ->
    on_grid m a grid -> on_grid before a grid ->
    expect (law reach a grid) (at_least m) * (h m - h before) <= taken costs buyers before m.
  Proof.
    intros BM. induction grid as [|b l IH]; intros reach a C AM M B; [destruct M as [M|[]]; lra|].
    destruct (on_grid_next _ _ _ _ C M) as [Side M']. destruct (on_grid_next _ _ _ _ C B) as [Earlier B'].
    destruct C as [L C]. cbn [law]. unfold expect. sums. cbn [fst snd].
    fold (expect (law (next_reach reach a b) b l) (at_least m)).
    assert (at_least m a == 0) as -> by (unfold at_least; branches; lra).
    destruct (Qlt_le_dec b m) as [Further|Here]; [specialize (IH (next_reach reach a b) b C Further M' B'); lra|].
    assert (expect (law (next_reach reach a b) b l) (at_least m) == next_reach reach a b) as ->.
    { rewrite <- (law_total l (next_reach reach a b) b) at 2. apply total_eq. intros draw D.
      apply law_values in D. assert (b <= snd draw) by (destruct D as [<-|D]; [lra|eauto using chain_above]).
      unfold at_least. branches; lra. }
    assert (Same : m == b) by lra.
    assert (taken costs buyers before m == taken costs buyers before b) as ->.
    { unfold taken. replace (demand m buyers) with (demand b buyers)
      by (apply Nat.le_antisymm; apply demand_falls; lra).
      rewrite !rise_surplus, Same. reflexivity. }
    rewrite Same. pose proof (first_units_bounds (demand b buyers) before b ltac:(lra)) as Bounds.
    destruct Earlier as [Earlier|Equal]; [|assert (before == b) as E by lra; unfold taken; rewrite E at 1; lra].
    destruct (Qlt_le_dec (h a) (h b)) as [Rises|Flat].
    - pose proof (next_reach_takes reach a b L) as Takes.
      pose proof (share_falls (demand b buyers) costs before a b costs_rise Earlier L) as Falls.
      unfold taken in *. rewrite <- Takes in Falls. rewrite !rise_surplus in *. nra.
    - pose proof (surplus_flat costs a b ltac:(lra) Flat). pose proof (surplus_nonneg costs before).
      assert (h b - h before == 0) as -> by lra. unfold taken. lra.
  Qed.
End Law.
