(** An executable check of a mixture's certificate, and its soundness. *)

Require Export Tailcert.Quick Tailcert.Floor.

Fixpoint quick_floor (rungs : list rung) (v x : Q) : Q :=
  match rungs with
  | [] => 0
  | r :: rest =>
      if at_most (top r) v then
        let term := plus x (offset r) in
        let later := plus (profit r) (quick_floor rest v x) in
        if at_most term later then term else later
      else 0
  end.

Lemma quick_floor_spec rungs v x y : x == y -> quick_floor rungs v x == floor rungs v y.
Proof.
  intros Same. induction rungs as [|r rest IH]; cbn; [lra|]. decided (top r) v; branches; try lra.
  decided (plus x (offset r)) (plus (profit r) (quick_floor rest v x)); rewrite ?plus_spec in *; linear.
Qed.

(** * The certificate *)

Record certificate := {
  denominator : positive;
  ladders : list (list rung);    (* for each ladder of the design, its rungs up to where it closes *)
  walks : list (Q * list (Q * Q));
    (* for 0 and for each range of values: a t at its start, and further values with theirs *)
}.

Section Checking.
  Variables (p : problem) (design : mixture) (ratio : Q) (proof : certificate).

  Let costs := sale_costs p.
  Let ranges := (0, 0) :: values p.
  Let draws := combine design (ladders proof).
  Let weight (draw : Q * ladder * list rung) := fst (fst draw).
  Let factor := / (sum (map fst design) * risk p).

  Definition point (v : Q) : Prop := Exists (fun range => fst range <= v <= snd range) ranges.

  Definition is_point (v : Q) : bool := existsb (fun range => at_most (fst range) v && at_most v (snd range)) ranges.

  Lemma is_point_spec v : is_point v = true -> point v.
  Proof. intros H. apply existsb_exists in H as (range & I & H). conditions H. apply Exists_exists. eauto. Qed.

  (** ** The rungs are the design's own *)

  (** The same allowed values buy at both prices. *)
  Definition same_buyers (posted raised : Q) : bool :=
    at_most posted raised &&
    (at_most raised posted || forallb (fun range =>
      negb (at_most posted (snd range)) || at_most raised (fst range)) (values p)).

  Fixpoint begins_with (posted raised unsold : list Q) : bool :=
    match raised, posted, unsold with
    | [], _, _ => true
    | r :: raised, q :: posted, e :: unsold => at_most e q && same_buyers q r && begins_with posted raised unsold
    | _, _, _ => false
    end.

  Lemma begins_with_spec buyers : Forall (allowed p) buyers -> forall posted raised unsold,
    begins_with posted raised unsold = true -> gain raised unsold buyers <= gain posted unsold buyers.
  Proof.
    induction 1 as [|w l W _ IH]; intros posted raised unsold H; [cbn; lra|].
    destruct raised as [|r raised]; [apply (gain_nonneg (w :: l))|].
    destruct posted as [|q posted], unsold as [|e unsold]; try discriminate.
    pose proof (IH _ _ _ H) as Refusing. cbn [begins_with] in H. unfold same_buyers in H. conditions H.
    destruct H as ((Covered & Raised & Same) & Rest). apply IH in Rest.
    assert (q <= w -> r <= w).
    { apply orb_true_iff in Same as [Same|Same]; [conditions Same; lra|].
      apply Exists_exists in W as (range & I & W). rewrite forallb_forall in Same.
      apply Same, orb_true_iff in I as [I|I]; conditions I; lra. }
    cbn [gain]. branches; lra.
  Qed.

  (** ** Their numbers are valid *)

  Lemma rescaled_surplus l v : quick_surplus (map (rescaled (denominator proof)) l) v == surplus l v.
  Proof.
    rewrite quick_surplus_spec. unfold surplus, total. rewrite map_map.
    apply total_eq. intros. now rewrite rescaled_spec.
  Qed.

  Definition quick_total (f : Q -> Q) (l : list Q) : Q := quick_sum (fun e => rescaled (denominator proof) (f e)) l.

  Lemma quick_total_spec f l : quick_total f l == total f l.
  Proof. unfold quick_total. rewrite quick_sum_spec. apply total_eq. intros. apply rescaled_spec. Qed.

  (** The rest of the section takes these as arguments, so that each is computed only once. *)
  Variable h : Q -> Q.
  Hypothesis h_spec : forall v, h v == surplus costs v.

  Fixpoint is_valid (is_first : bool) (highest : Q) (unsold : list Q) (rungs : list rung) : bool :=
    match rungs with
    | [] => true
    | r :: rest =>
        let block := firstn (count r) unsold in
        let at_top := h (top r) in
        Nat.leb (count r) (length unsold) && forallb (fun e => at_most e (price r)) block &&
        at_most highest (top r) && at_most (price r) (top r) && at_most 0 (before r) &&
          negb (at_most (top r) (before r)) &&
        at_most 0 (profit r) && at_most (profit r) (quick_total (fun e => price r - e) block) &&
        at_most 0 (at_top + offset r) && is_point (top r) && is_point (before r) &&
        (if is_first then at_most (top r) (price r) && at_most (offset r) 0
         else at_most highest (charge r) && at_most (charge r) (top r) &&
              at_most (quick_total (fun e => e - charge r) block) 0 &&
              at_most ((at_top + offset r) * (top r - before r)) ((at_top - h (before r)) * (top r - charge r))) &&
        is_valid false (top r) (skipn (count r) unsold) rest
    end.

  Lemma is_valid_spec rungs : forall is_first highest unsold, is_valid is_first highest unsold rungs = true ->
    valid costs is_first highest unsold rungs /\ Forall (fun r => point (top r) /\ point (before r)) rungs.
  Proof.
    induction rungs as [|r rest IH]; intros is_first highest unsold H; [split; constructor|].
    cbn [is_valid] in H. conditions H.
    destruct H as ((((((((((((Fits & Covered) & ?) & ?) & ?) & ?) & ?) & Profit) & AtTop) & Top) & Before) & Term) &
      Rest).
    destruct (IH _ _ _ Rest) as [V F]. split; [|constructor; auto using is_point_spec].
    apply Nat.leb_le in Fits. rewrite forallb_forall in Covered. rewrite quick_total_spec in Profit.
    rewrite h_spec in AtTop.
    cbn [valid]. cbn zeta. repeat split; auto.
    - apply Forall_forall. intros e E. now apply at_most_spec, Covered.
    - destruct is_first; conditions Term; [assumption|]. destruct Term as ((Charge & Mean) & Chord).
      rewrite quick_total_spec in Mean. rewrite !h_spec in Chord. auto.
  Qed.

  (** ** The floor covers every value *)

  Variables idle scale : Q.
  Hypothesis idle_spec : idle == idle_welfare p.
  Hypothesis scale_spec : scale == factor.

  (** At the value w, with the rungs that are open at u. Here t is counted beyond the idle welfare. *)
  Definition holds_at (all : list (Q * ladder * list rung)) (u w t : Q) : bool :=
    let x := h w in
    at_most (idle + x) (ratio * (idle + t - scale * below weight (fun draw => quick_floor (snd draw) u x) t all)).

  Lemma holds_at_spec u w t : holds_at draws u w t = true ->
    covers _ draws weight ratio factor (idle_welfare p + surplus costs w)
      (fun draw => idle_welfare p + floor (snd draw) u (surplus costs w)).
  Proof.
    unfold holds_at. intros H. conditions H. exists (idle_welfare p + t).
    rewrite idle_spec, scale_spec, below_spec in H. rewrite <- h_spec at 1.
    eapply Qle_trans; [apply H|]. apply Qle_lteq. right. unfold shortfall.
    apply Qmult_comp; [reflexivity|]. apply Qminus_comp; [reflexivity|]. apply Qmult_comp; [reflexivity|].
    apply total_eq. intros draw _. rewrite (quick_floor_spec _ _ _ _ (h_spec w)).
    apply Qmult_comp; [reflexivity|]. apply positive_part_proper. ring.
  Qed.

  Fixpoint walks_on (all : list (Q * ladder * list rung)) (u last : Q) (steps : list (Q * Q)) : bool :=
    match steps with
    | [] => at_most last u
    | (w, t) :: rest => at_most u w && holds_at all u w t && walks_on all w last rest
    end.

  Definition covers_range (all : list (Q * ladder * list rung)) (range : Q * Q) (walk : Q * list (Q * Q)) : bool :=
    let first := rescaled (denominator proof) (fst range) in
    at_most 0 first && holds_at all first first (fst walk) && walks_on all first (snd range) (snd walk).

  Definition conditions_hold : bool :=
    let all := draws in
    negb (at_most (risk p) 0) && negb (at_most ratio 0) && negb (Nat.eqb (length design) 0) &&
    forallb (fun draw => negb (at_most (fst draw) 0)) design && never_falls 0 costs &&
    Nat.eqb (length design) (length (ladders proof)) && Nat.eqb (length ranges) (length (walks proof)) &&
    forallb (fun draw => begins_with (unit_prices (snd (fst draw))) (prices_of (snd draw)) costs &&
                         is_valid true 0 costs (snd draw)) all &&
    forallb (fun pair => covers_range all (fst pair) (snd pair)) (combine ranges (walks proof)).

  Lemma conditions_suffice : conditions_hold = true -> competitive p design ratio.
  Proof.
    unfold conditions_hold. intros H. conditions H. rewrite !forallb_forall, !Nat.eqb_eq, Nat.eqb_neq in H.
    destruct H as ((((((((Risk & Ratio) & Some) & Weights) & Costs) & Ladders) & Walks) & Valid) & Covered).
    apply never_falls_spec in Costs as [Costs Rising]. apply firsts_of_combine in Ladders, Walks. fold draws in Ladders.
    assert (Positive : forall draw, In draw design -> 0 < fst draw)
      by (intros d D; apply Weights in D; now conditions D).
    assert (Nonneg : forall draw, In draw draws -> 0 <= weight draw).
    { intros [d r] D. apply Qlt_le_weak, (Positive d), (in_combine_l _ _ _ _ D). }
    assert (Factor : 0 <= factor).
    { apply Qinv_le_0_compat, Qmult_le_0_compat; [|lra]. apply (total_nonneg fst). auto using Qlt_le_weak. }
    assert (Rungs : forall draw, In draw draws -> valid costs true 0 costs (snd draw) /\
                                 Forall (fun r => point (top r) /\ point (before r)) (snd draw)).
    { intros d D. apply Valid in D. conditions D. now apply is_valid_spec. }
    pose proof (floor_covers_between _ draws weight ratio factor Nonneg ltac:(lra) Factor costs (idle_welfare p) snd)
      as Between.
    set (covered := floor_covers _ draws weight ratio factor costs (idle_welfare p) snd) in *.
    assert (Steps : forall last steps u, covered u -> walks_on draws u last steps = true -> forall v, u <= v <= last ->
      covered v).
    { intros last. induction steps as [|[w t] rest IH]; intros u U S v V; cbn [walks_on] in S; conditions S.
      - apply (Between u u); auto; [apply Rungs|lra].
      - destruct S as [[UW Holds] Rest]. apply holds_at_spec in Holds.
        specialize (Between u w ltac:(apply Rungs) U Holds).
        destruct (Qlt_le_dec w v); [apply (IH w); auto; try apply Between|apply Between]; lra. }
    assert (Points : forall v, point v -> 0 <= v /\ covered v).
    { intros v V. apply Exists_exists in V as (range & I & V). rewrite <- Walks in I.
      apply in_map_iff in I as (pair & <- & I). apply Covered in I. unfold covers_range in I. conditions I.
      destruct I as [[First Holds] Walk]. pose proof (rescaled_spec (denominator proof) (fst (fst pair))).
      split; [lra|]. apply (Steps _ _ _ (holds_at_spec _ _ _ Holds) Walk). lra. }

    repeat split; auto; [now intros ->|now apply Forall_forall|]. intros buyers Buyers.
    assert (covers _ draws weight ratio factor (optimum p buyers) (fun draw => welfare p (snd (fst draw)) buyers))
      as [t T].
    { eapply covers_mono; [assumption|lra|assumption| |apply Qle_refl|].
      - apply (floor_theorem _ draws weight ratio factor Nonneg ltac:(lra) Factor costs (idle_welfare p) snd point);
        auto.
        + left. cbn. lra.
        + eapply Forall_impl; [|apply Buyers]. now right.
      - intros d D. apply Valid in D. conditions D. apply Qplus_le_r, begins_with_spec; tauto. }
    exists t. eapply Qle_trans; [apply T|]. apply Qle_lteq. right. unfold cvar_at, mean, shortfall, total, factor, Qdiv.
    rewrite <- Ladders at 2. rewrite map_map, Qinv_mult_distr. unfold weight. ring.
  Qed.
End Checking.

(** * The check, and its soundness *)

Definition check (p : problem) (design : mixture) (ratio : Q) (proof : certificate) : bool :=
  let scaled := map (rescaled (denominator proof)) (sale_costs p) in
  conditions_hold p design ratio proof (quick_surplus scaled) (Qred (idle_welfare p))
    (Qred (/ (quick_sum fst design * risk p))).

Theorem check_is_sound p design ratio proof : check p design ratio proof = true -> competitive p design ratio.
Proof.
  apply conditions_suffice; [apply rescaled_surplus|apply Qred_correct|now rewrite Qred_correct, quick_sum_spec].
Qed.
