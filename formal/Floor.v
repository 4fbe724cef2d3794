(** The floor theorem: Lemma C and Theorem B of docs/mathematics.md. *)

Require Export Tailcert.Stop.

(** * A ladder's floor *)

(** A rung, with the numbers that its term of the floor is made of. They may err on the safe side. *)
Record rung := {
  count : nat;
  price : Q;
  top : Q;      (* m: the highest price so far *)
  charge : Q;   (* the greater of the m before it, and the mean cost of its units *)
  before : Q;   (* gamma is the slope of the chord of h from this value to m *)
  profit : Q;   (* price less cost, over its units *)
  offset : Q;   (* its term K(v) is h(v) + offset *)
}.

(** H(v), where x stands for h(v). *)
Fixpoint floor (rungs : list rung) (v x : Q) : Q :=
  match rungs with
  | [] => 0
  | r :: rest => if Qlt_le_dec v (top r) then 0 else Qmin (x + offset r) (profit r + floor rest v x)
  end.

Definition prices_of (rungs : list rung) : list Q := flat_map (fun r => repeat (price r) (count r)) rungs.

(** [unsold] has the costs of the units from this rung on, and [highest] is the m before it. *)
Fixpoint valid (costs : list Q) (is_first : bool) (highest : Q) (unsold : list Q) (rungs : list rung) : Prop :=
  match rungs with
  | [] => True
  | r :: rest =>
      let block := firstn (count r) unsold in
      let h := surplus costs in
      (count r <= length unsold)%nat /\ Forall (fun e => e <= price r) block /\
      highest <= top r /\ price r <= top r /\ 0 <= before r < top r /\
      0 <= profit r <= total (fun e => price r - e) block /\ 0 <= h (top r) + offset r /\
      (if is_first then top r <= price r /\ offset r <= 0
       else highest <= charge r <= top r /\ total (fun e => e - charge r) block <= 0 /\
            (h (top r) + offset r) * (top r - before r) <= (h (top r) - h (before r)) * (top r - charge r)) /\
      valid costs false (top r) (skipn (count r) unsold) rest
  end.

Lemma floor_closed costs is_first highest unsold rungs v x :
  valid costs is_first highest unsold rungs -> v < highest -> floor rungs v x == 0.
Proof. destruct rungs; cbn; intros H L; branches; lra || (destruct H as (_ & _ & ? & _); lra). Qed.

(** To count fewer rungs as open only lowers the floor. *)
Lemma floor_opens costs u v rungs :
  u <= v -> forall is_first highest unsold, valid costs is_first highest unsold rungs ->
  0 <= floor rungs v (surplus costs v) /\ floor rungs u (surplus costs v) <= floor rungs v (surplus costs v).
Proof.
  intros L. induction rungs as [|r rest IH]; intros is_first highest unsold V; cbn; [lra|].
  destruct V as (_ & _ & _ & _ & _ & Profit & Term & _ & V). specialize (IH _ _ _ V).
  pose proof (surplus_mono costs (top r) v). branches; split; linear.
Qed.

Lemma floor_concave rungs v x y part : 0 <= part <= 1 -> forall z, z == part * x + (1 - part) * y ->
  part * floor rungs v x + (1 - part) * floor rungs v y <= floor rungs v z.
Proof.
  intros P z Z. induction rungs as [|r rest IH]; cbn; branches; try lra.
  pose proof (Q.le_min_l (x + offset r) (profit r + floor rest v x)).
  pose proof (Q.le_min_r (x + offset r) (profit r + floor rest v x)).
  pose proof (Q.le_min_l (y + offset r) (profit r + floor rest v y)).
  pose proof (Q.le_min_r (y + offset r) (profit r + floor rest v y)).
  apply Q.min_glb; nra.
Qed.

(** * Runs *)

Lemma gain_nonneg buyers : forall prices costs, 0 <= gain prices costs buyers.
Proof.
  induction buyers as [|w l IH]; intros [|p prices] [|e costs]; cbn; branches; try lra; auto.
  specialize (IH prices costs). lra.
Qed.

(** What the buyers of at least m have above c. *)
Definition above (m c : Q) (buyers : list Q) : Q := total (fun w => w - c) (reaching m buyers).

Lemma above_cons m c w buyers :
  above m c (w :: buyers) == (if Qlt_le_dec w m then 0 else w - c) + above m c buyers.
Proof. unfold above, reaching. cbn [filter]. branches; sums; lra. Qed.

Lemma above_excess m c buyers : above m c buyers == size (reaching m buyers) * (m - c) + excess m buyers.
Proof.
  unfold above, size, excess, reaching. induction buyers; cbn [filter]; branches; sums; linear.
Qed.

Lemma above_mono p b m c buyers : b <= p -> p <= m -> b <= c -> above m c buyers <= above p b buyers.
Proof. intros. induction buyers; [cbn; lra|]. rewrite !above_cons. branches; lra. Qed.

(** Either the run ends on this rung, having served all who reach its price; or it sells the rung out. *)
Lemma one_rung p prices costs buyers : forall block, Forall (fun e => e <= p) block ->
  let earned := gain (repeat p (length block) ++ prices) (block ++ costs) buyers in
  ((demand p buyers <= length block)%nat /\
   forall c, earned == above p c buyers - total (fun e => e - c) (firstn (demand p buyers) block)) \/
  exists later extra, 0 <= extra /\ earned == total (fun e => p - e) block + extra + gain prices costs later /\
    forall m c, p <= m -> p <= c -> above m c buyers <= extra + above m c later.
Proof.
  induction buyers as [|w l IH]; intros block F; cbn zeta.
  { left. split; [cbn; lia|]. intros. cbn. lra. }
  destruct block as [|e block].
  { right. exists (w :: l), 0. cbn [length repeat app]. sums. repeat split; intros; lra. }
  pose proof (Forall_inv F) as Covered. cbn in Covered. cbn [length repeat app gain].
  unfold demand, reaching. cbn [filter]. fold (reaching p l). destruct (Qlt_le_dec p e); [lra|].
  destruct (Qlt_le_dec w p) as [Refuses|Buys].
  - destruct (IH _ F) as [[Few Earned]|(later & extra & Extra & Earned & Rest)].
    + left. split; auto. intros c. rewrite above_cons. branches; [|lra]. specialize (Earned c). cbn in *.
      unfold demand in *. lra.
    + right. exists later, extra. repeat split; auto. intros m c M C. rewrite above_cons.
      specialize (Rest m c M C). branches; lra.
  - destruct (IH _ (Forall_inv_tail F)) as [[Few Earned]|(later & extra & Extra & Earned & Rest)].
    + left. split; [unfold demand in Few; cbn; lia|]. intros c. rewrite above_cons. cbn [length firstn]. sums.
      specialize (Earned c). unfold demand in Earned. branches; lra.
    + right. exists later, (extra + w - p). sums. repeat split; try lra. intros m c M C. rewrite above_cons.
      specialize (Rest m c M C). branches; lra.
Qed.

(** * Lemma C: a ladder gains at least E H(V) *)

Section Lemma_C.
  Variables costs buyers grid : list Q.
  Hypothesis costs_rise : rising costs.
  Hypothesis costs_nonneg : Forall (Qle 0) costs.
  Hypothesis grid_rises : chain 0 grid.
  Notation h := (surplus costs).
  Notation stop := (law costs buyers 1 0 grid).

  Lemma expect_le f g : (forall v, f v <= g v) -> expect stop f <= expect stop g.
  Proof.
    intros H. apply total_le. intros draw D. specialize (H (snd draw)).
    pose proof (law_weights costs buyers costs_rise grid 1 0 grid_rises (suffices_at_first _ _ _) draw D). nra.
  Qed.

  Lemma expect_affine c f g : expect stop (fun v => c * f v + g v) == c * expect stop f + expect stop g.
  Proof. unfold expect. rewrite <- total_scale, <- total_plus. apply total_eq. intros. ring. Qed.

  Lemma expect_term r rest : 0 < top r -> In (top r) grid ->
    expect stop (fun v => floor (r :: rest) v (h v))
    <= (h (top r) + offset r) * expect stop (at_least (top r)) + excess (top r) buyers.
  Proof.
    intros T I. pose proof (law_excess costs buyers (top r) grid 1 0 grid_rises (or_intror I)) as Excess.
    pose proof (surplus_mono costs 0 (top r) ltac:(lra)).
    pose proof (excess_falls (top r) (Qmax 0 (top r)) buyers (Q.le_max_r _ _)).
    assert (positive_part (h 0 - h (top r)) == 0) as Zero by (clear Excess; linear).
    eapply Qle_trans.
    - apply (expect_le _ (fun v => (h (top r) + offset r) * at_least (top r) v + positive_part (h v - h (top r)))).
      intros v. clear. cbn. unfold at_least. branches; linear.
    - rewrite expect_affine. lra.
  Qed.

  Lemma reach_nonneg m : 0 <= expect stop (at_least m).
  Proof.
    apply Qle_trans with (expect stop (fun _ => 0)).
    - apply total_nonneg. intros. lra.
    - apply expect_le. intros. unfold at_least. branches; lra.
  Qed.

  (** The run ends on its first rung, and so has the optimum of the buyers who reach that price. *)
  Lemma ends_on_first r rest : In (top r) grid -> 0 < top r -> top r == price r -> offset r <= 0 ->
    Forall (fun e => e <= price r) (firstn (demand (price r) buyers) costs) ->
    expect stop (fun v => floor (r :: rest) v (h v))
    <= above (price r) (price r) buyers - total (fun e => e - price r) (firstn (demand (price r) buyers) costs).
  Proof.
    intros I T Same Offset Covered. eapply Qle_trans; [now apply expect_term|].
    pose proof (law_reach costs buyers costs_rise 0 (top r) grid ltac:(lra) 1 0 grid_rises T
                  (or_intror I) (or_introl (Qle_refl 0))) as Reach.
    rewrite (surplus_zero costs costs_nonneg) in Reach. unfold taken in Reach.
    replace (demand (top r) buyers) with (demand (price r) buyers) in Reach
      by (apply Nat.le_antisymm; apply demand_falls; lra).
    rewrite rise_surplus in Reach. set (sold := firstn (demand (price r) buyers) costs) in *.
    assert (surplus sold (top r) + total (fun e => e - price r) sold == 0).
    { clear - Covered Same. unfold surplus. induction Covered; sums; linear. }
    pose proof (surplus_nonneg sold 0). pose proof (reach_nonneg (top r)).
    pose proof (excess_falls (price r) (top r) buyers ltac:(lra)). rewrite above_excess. nra.
  Qed.

  Lemma ends_on_later r rest : In (top r) grid -> In (before r) grid -> 0 <= before r < top r -> charge r <= top r ->
    (h (top r) + offset r) * (top r - before r) <= (h (top r) - h (before r)) * (top r - charge r) ->
    expect stop (fun v => floor (r :: rest) v (h v)) <= above (top r) (charge r) buyers.
  Proof.
    intros I B T C Term. eapply Qle_trans; [apply expect_term; auto; lra|].
    pose proof (law_reach costs buyers costs_rise (before r) (top r) grid ltac:(lra) 1 0 grid_rises ltac:(lra)
                  (or_intror I) (or_intror B)) as Reach.
    pose proof (rise_bounds (firstn (demand (top r) buyers) costs) (before r) (top r) ltac:(lra)) as [_ Rise].
    pose proof (size_demand (top r) costs buyers). pose proof (reach_nonneg (top r)). unfold taken in Reach.
    rewrite above_excess. apply Qplus_le_l.
    set (chance := expect stop (at_least (top r))) in *. set (n := size (reaching (top r) buyers)) in *.
    assert (chance * (h (top r) - h (before r)) <= n * (top r - before r)) as Slope by nra.
    apply (Qmult_le_r _ _ (top r - before r)); [lra|].
    apply Qle_trans with (chance * ((h (top r) - h (before r)) * (top r - charge r))); clearbody chance n.
    - clear - Term H0. nra.
    - clear - Slope C. nra.
  Qed.

  (** [later] are the buyers still to come, and the earlier ones have left [extra] above the prices. *)
  Lemma rungs_gain rungs : Forall (fun r => In (top r) grid /\ In (before r) grid) rungs ->
    forall is_first highest unsold later extra,
    valid costs is_first highest unsold rungs -> rising unsold -> 0 <= extra ->
    (is_first = true -> later = buyers /\ unsold = costs) ->
    (forall m c, highest <= m -> highest <= c -> above m c buyers <= extra + above m c later) ->
    expect stop (fun v => floor rungs v (h v)) <= extra + gain (prices_of rungs) unsold later.
  Proof.
    induction 1 as [|r rest [Top Before] _ IH]; intros is_first highest unsold later extra V S Extra First Earlier.
    { pose proof (gain_nonneg later (prices_of []) unsold).
      enough (expect stop (fun _ => 0) <= 0) by (cbn [floor]; lra).
      rewrite <- (Qmult_0_l (total (fun _ => 0) stop)) at 2. rewrite <- total_scale. apply total_le. intros. lra. }
    destruct V as (Fits & Covered & Highest & Price & Chord & Profit & _ & Term & V).
    destruct (rising_split (count r) unsold S) as (Block & Unsold & _).
    pose proof (one_rung (price r) (prices_of rest) (skipn (count r) unsold) later _ Covered) as Run.
    cbn zeta in Run. rewrite firstn_skipn, (firstn_length_le _ Fits) in Run.
    change (prices_of (r :: rest)) with (repeat (price r) (count r) ++ prices_of rest).
    destruct Run as [[Few Earned]|(next & more & More & Earned & Rest)].
    - destruct is_first.
      + destruct (First eq_refl) as [-> ->]. rewrite (Earned (price r)).
        assert (Sold : firstn (demand (price r) buyers) (firstn (count r) costs) =
          firstn (demand (price r) buyers) costs)
          by (rewrite firstn_firstn, Nat.min_l; auto).
        rewrite Sold. eapply Qle_trans; [apply ends_on_first; auto; try lra|lra].
        rewrite <- Sold. rewrite Forall_forall in *. eauto using in_firstn.
      + destruct Term as (Charge & Mean & Term). set (least := Qmin (charge r) (price r)).
        assert (total (fun e => e - least) (firstn (count r) unsold) <= 0) as Cheap.
        { destruct (Q.min_spec (charge r) (price r)) as [[_ E]|[_ E]]; fold least in E.
          - eapply Qle_trans; [|apply Mean]. apply total_le. intros. lra.
          - clear - E Covered. induction Covered; sums; lra. }
        pose proof (cheap_beginning least _ Block (demand (price r) later) 0 ltac:(lra) Cheap).
        pose proof (above_mono (price r) least (top r) (charge r) later (Q.le_min_r _ _) Price (Q.le_min_l _ _)).
        pose proof (Earlier (top r) (charge r) Highest ltac:(lra)).
        pose proof (ends_on_later r rest Top Before Chord ltac:(lra) Term). rewrite (Earned least). lra.
    - assert (expect stop (fun v => floor rest v (h v)) <=
      extra + more + gain (prices_of rest) (skipn (count r) unsold) next).
      { apply (IH false (top r)); auto; try lra; try discriminate. intros m c M C.
        specialize (Earlier m c ltac:(lra) ltac:(lra)). specialize (Rest m c ltac:(lra) ltac:(lra)). lra. }
      eapply Qle_trans; [apply (expect_le _ (fun v => profit r * 1 + floor rest v (h v)))|].
      + intros v. cbn [floor]. branches; [rewrite (floor_closed _ _ _ _ _ v _ V) by assumption; lra|].
        rewrite Qmult_1_r. apply Q.le_min_r.
      + rewrite (expect_affine (profit r) (fun _ => 1)), law_total, Earned. lra.
  Qed.
End Lemma_C.

(** * Lemma A: CVaR is monotone and concave *)

Section Theorem_B.
  Variables (A : Type) (draws : list A) (weight : A -> Q) (ratio factor : Q).
  Hypothesis weights_nonneg : forall a, In a draws -> 0 <= weight a.
  Hypothesis ratio_nonneg : 0 <= ratio.
  Hypothesis factor_nonneg : 0 <= factor.  (* 1 over the risk and the total weight *)

  Definition shortfall (t : Q) (outcome : A -> Q) : Q :=
    total (fun a => weight a * positive_part (t - outcome a)) draws.

  (** The ratio times the outcome's CVaR is at least the target. *)
  Definition covers (target : Q) (outcome : A -> Q) : Prop :=
    exists t, target <= ratio * (t - factor * shortfall t outcome).

  Lemma covers_concave a b x y f g target outcome : 0 <= a -> 0 <= b -> covers x f -> covers y g ->
    target <= a * x + b * y -> (forall d, In d draws -> a * f d + b * g d <= outcome d) -> covers target outcome.
  Proof.
    intros Ha Hb [s S] [t T] Target Outcome. exists (a * s + b * t).
    assert (shortfall (a * s + b * t) outcome <= a * shortfall s f + b * shortfall t g) as Less.
    { unfold shortfall. rewrite <- !total_scale, <- total_plus. apply total_le. intros d D.
      specialize (Outcome d D). specialize (weights_nonneg d D).
      enough (positive_part (a * s + b * t - outcome d) <= a * positive_part (s - f d) + b * positive_part (t - g d))
        by nra.
      pose proof (Q.le_max_l 0 (s - f d)). pose proof (Q.le_max_r 0 (s - f d)).
      pose proof (Q.le_max_l 0 (t - g d)). pose proof (Q.le_max_r 0 (t - g d)).
      unfold positive_part. apply Q.max_lub; nra. }
    assert (0 <= ratio * factor) by nra.
    assert (ratio * factor * shortfall (a * s + b * t) outcome <=
      ratio * factor * (a * shortfall s f + b * shortfall t g))
      by (set (c := ratio * factor) in *; clearbody c; nra).
    apply (Qmult_le_compat_r _ _ a) in S; auto. apply (Qmult_le_compat_r _ _ b) in T; auto. lra.
  Qed.

  Lemma covers_mono x f target outcome : covers x f -> target <= x ->
    (forall d, In d draws -> f d <= outcome d) -> covers target outcome.
  Proof. intros C T O. apply (covers_concave 1 0 x x f f); auto; try lra. intros d D. specialize (O d D). lra. Qed.

  Lemma covers_expect law target outcome :
    (forall draw, In draw law -> 0 <= fst draw /\ covers (target (snd draw)) (outcome (snd draw))) ->
    covers (expect law target) (fun a => expect law (fun v => outcome v a)).
  Proof.
    unfold expect. induction law as [|draw law IH]; intros H.
    - exists 0. assert (shortfall 0 (fun _ => 0) == 0) as Zero.
      { unfold shortfall. clear. induction draws; sums; [lra|]. rewrite IHl. change (positive_part (0 - 0)) with 0.
        ring. }
      cbn [total map sum fold_right]. rewrite Zero. lra.
    - destruct (H draw (or_introl eq_refl)) as [W C].
      eapply (covers_concave (fst draw) 1); [assumption|lra|apply C|apply IH; auto with datatypes| |]; intros; sums;
        lra.
  Qed.

  (** * Theorem B *)

  Variables (costs : list Q) (idle : Q) (rungs : A -> list rung).
  Notation h := (surplus costs).

  (** ratio * (B + CVaR(H(v))) >= B + h(v) *)
  Definition floor_covers (v : Q) : Prop := covers (idle + h v) (fun a => idle + floor (rungs a) v (h v)).

  Theorem floor_theorem (point : Q -> Prop) :
    rising costs -> Forall (Qle 0) costs -> point 0 ->
    (forall a, In a draws -> valid costs true 0 costs (rungs a) /\
      Forall (fun r => point (top r) /\ point (before r)) (rungs a)) ->
    (forall v, point v -> 0 <= v /\ floor_covers v) ->
    forall buyers, Forall point buyers ->
    covers (idle + best_gain costs buyers) (fun a => idle + gain (prices_of (rungs a)) costs buyers).
  Proof.
    intros S Costs Zero Ladders Points buyers Buyers.
    set (marks := buyers ++ flat_map (fun a => flat_map (fun r => [top r; before r]) (rungs a)) draws).
    assert (Marks : Forall point marks).
    { apply Forall_app. split; auto. apply Forall_flat_map, Forall_forall. intros a D. apply Forall_flat_map.
      eapply Forall_impl; [|apply (Ladders a D)]. intros r [? ?]. auto. }
    destruct (grid_exists marks) as (grid & C & Same); [eapply Forall_impl; [|apply Marks]; apply Points|].
    set (stop := law costs buyers 1 0 grid).
    assert (Shift : forall f, expect stop (fun v => idle + f v) == idle + expect stop f).
    { intros f. transitivity (expect stop (fun v => idle * 1 + f v)); [apply total_eq; intros; ring|].
      unfold stop. rewrite (expect_affine _ _ _ idle (fun _ => 1)), law_total. ring. }
    eapply covers_mono.
    - apply (covers_expect stop (fun v => idle + h v) (fun v a => idle + floor (rungs a) v (h v))). intros draw D.
      split.
      + apply (law_weights costs buyers S grid 1 0 C (suffices_at_first _ _ _) draw D).
      + apply Points. destruct (law_values _ _ _ _ _ _ D) as [<-|G]; auto.
        rewrite Forall_forall in Marks. apply Marks, Same, G.
    - rewrite Shift. unfold stop. rewrite (law_surplus _ _ _ _ _ C), (surplus_zero _ Costs).
      enough (best_gain costs buyers <= area costs buyers 0 grid) by lra.
      apply best_gain_area; auto. intros w W. apply Same, in_or_app. auto.
    - intros a D. cbn beta. rewrite Shift. apply Qplus_le_r. rewrite <- (Qplus_0_l (gain _ _ _)).
      apply (rungs_gain costs buyers grid S Costs C) with (is_first := true) (highest := 0); auto; try (intros; lra).
      + apply Forall_forall. intros r R. rewrite !Same.
        split; apply in_or_app; right; apply in_flat_map; exists a; split; auto; apply in_flat_map; exists r; cbn; auto.
      + apply (Ladders a D).
  Qed.

  (** Between two values it is enough to decide the ends, with only the rungs that are open at the first. *)
  Lemma floor_covers_between u w : (forall a, In a draws -> valid costs true 0 costs (rungs a)) ->
    floor_covers u -> covers (idle + h w) (fun a => idle + floor (rungs a) u (h w)) ->
    forall v, u <= v <= w -> floor_covers v.
  Proof.
    intros Valid Left Right v [UV VW]. pose proof (surplus_mono costs u v UV). pose proof (surplus_mono costs v w VW).
    assert (exists part, 0 <= part <= 1 /\ h v == part * h u + (1 - part) * h w) as (part & Part & Between).
    { destruct (Qlt_le_dec (h u) (h w)); [|exists 1; lra].
      exists ((h w - h v) / (h w - h u)). repeat split; [apply Qle_shift_div_l|apply Qle_shift_div_r|field]; lra. }
    eapply (covers_concave part (1 - part)); [lra|lra|apply Left|apply Right|lra|].
    intros a D. cbn beta. pose proof (floor_concave (rungs a) u (h u) (h w) part Part (h v) Between).
    pose proof (floor_opens costs u v (rungs a) UV _ _ _ (Valid a D)). lra.
  Qed.
End Theorem_B.
