(** Theorem D on given stages: with one price, each stage needs some share of the draws, until none are left. *)

Require Export Tailcert.Rival.

(** An atom is (its mass, its welfare). This is the welfare of the first [tail] of the mass. *)
Fixpoint lowest (tail : Q) (atoms : list (Q * Q)) : Q :=
  match atoms with
  | [] => 0
  | (mass, x) :: rest => if at_most tail mass then tail * x else plus (mass * x) (lowest (plus tail (- mass)) rest)
  end.

Definition short_of (t : Q) (atoms : list (Q * Q)) : Q :=
  total (fun atom => fst atom * positive_part (t - snd atom)) atoms.

Lemma lowest_spec t atoms : Forall (fun atom => 0 <= fst atom) atoms ->
  forall tail, 0 <= tail <= total fst atoms -> tail * t - short_of t atoms <= lowest tail atoms.
Proof.
  unfold short_of. induction 1 as [|[mass x] rest Mass Masses IH]; intros tail Tail; cbn [lowest]; sums.
  { assert (tail == 0) as -> by lra. lra. }
  cbn [fst snd] in *. assert (0 <= positive_part (t - x) /\ t - x <= positive_part (t - x)) by (clear; linear).
  set (short := positive_part (t - x)) in *. decided tail mass.
  - enough (0 <= short_of t rest) by (unfold short_of in *; nra).
    apply total_nonneg. intros atom I. rewrite Forall_forall in Masses. apply Qmult_le_0_compat; [auto|clear; linear].
  - specialize (IH (plus tail (- mass))). set (further := lowest _ _) in *. rewrite !plus_spec in *. nra.
Qed.

(** Each step is (a stage's value, its mass). [atoms] are the earlier steps, and [unspent] the mass that they leave.
    If no more of the draws had sold than these steps' mass, the CVaR would be too low. *)
Fixpoint climbs (s : setting) (tail unspent : Q) (atoms steps : list (Q * Q)) : bool :=
  match steps with
  | [] => false
  | (v, mass) :: later =>
      let rest := plus unspent (- mass) in
      let sold := atoms ++ [(mass, quick_surplus (sale_costs (about s)) v)] in
      at_most 0 mass && at_most 0 rest &&
      at_most (bound s * (idle_welfare (about s) + lowest tail ((rest, 0) :: sold) / tail)) (worth (about s) v) &&
      (if at_most rest 0 then true else climbs s tail rest sold later)
  end.

(** The [tail] is the risk, written with the masses' denominator. *)
Definition ceiling_check (s : setting) (tail : Q) (masses : list Q) : bool :=
  Nat.eqb (cap s) 0 && Nat.eqb (length (stages s)) (length masses) && at_most (risk (about s)) tail && at_most tail 1 &&
  climbs s tail 1 [] (combine (stages s) masses).

Section Climbing.
  Variables (s : setting) (r : rival s) (tail : Q).
  Hypotheses (Sensible : sensible s) (Tail : risk (about s) <= tail <= 1).

  Let h := quick_surplus (sale_costs (about s)).
  Let unsold (held : strategy -> Q) := chance_le (draws r) held 0.
  Let sellers_short (held : strategy -> Q) (t : Q) :=
    mean (draws r) (fun rule => (1 - one_if_le (held rule) 0) * positive_part (t - held rule)).

  (** The draws that have sold are at least the atoms' mass, and have no more than the atoms' welfare, or else [top]. *)
  Let dominated (held : strategy -> Q) (unspent top : Q) (atoms : list (Q * Q)) : Prop :=
    unsold held <= unspent /\
    forall t, short_of t atoms + (unspent - unsold held) * positive_part (t - top) <= sellers_short held t.

  Lemma next_stage held unspent top atoms v : dominated held unspent top atoms -> top <= h v ->
    (forall rule, drawn (draws r) rule ->
      0 <= held rule <= gained r rule v /\ (0 < held rule -> gained r rule v <= held rule)) ->
    forall t, short_of t atoms + (unspent - unsold (fun rule => gained r rule v)) * positive_part (t - h v)
              <= sellers_short (fun rule => gained r rule v) t.
  Proof.
    intros [Fewer Short] Top Once t. specialize (Short t). unfold sellers_short, unsold, chance_le in *.
    by_draws (is_random r) 0 [(1, fun rule =>
      (1 - one_if_le (gained r rule v) 0) * positive_part (t - gained r rule v));
                       (-1, fun rule => (1 - one_if_le (held rule) 0) * positive_part (t - held rule));
                       (- positive_part (t - h v), fun rule => one_if_le (held rule) 0);
                       (positive_part (t - h v), fun rule => one_if_le (gained r rule v) 0)].
    - intros rule Rule. specialize (Once rule Rule). pose proof (gained_bounds r rule v) as Bounds. fold h in Bounds.
      clear -Once Bounds. cases; lra.
    - assert (positive_part (t - top) >= positive_part (t - h v)) by (clear -Top; linear). nra.
  Qed.

  Lemma too_few_sales v rest sold : In v (stages s) -> Forall (fun atom => 0 <= fst atom) ((rest, 0) :: sold) ->
    rest + total fst sold == 1 -> rest <= unsold (fun rule => gained r rule v) ->
    (forall t, short_of t sold + (rest - unsold (fun rule => gained r rule v)) * positive_part (t - h v)
               <= sellers_short (fun rule => gained r rule v) t) ->
    target (about s) (ratio r) v <= lowest tail ((rest, 0) :: sold) / tail.
  Proof.
    intros Stage Masses Whole Few Short. pose proof (has_risk s Sensible) as Risk.
    destruct (reaches_larger_risk (is_random r) _ tail _ _ (conj (proj1 Risk) (proj1 Tail)) (reaches_targets r v Stage))
      as [t T].
    apply Qle_shift_div_l; [lra|]. eapply Qle_trans; [|apply (lowest_spec t); auto; sums; cbn [fst]; lra].
    specialize (Short t). unfold short_of in *. sums. cbn [fst snd].
    unfold sellers_short, unsold, chance_le, shortfall_below in *.
    by_draws (is_random r) 0 [(1, fun rule => positive_part (t - gained r rule v));
                       (-1, fun rule => (1 - one_if_le (gained r rule v) 0) * positive_part (t - gained r rule v));
                       (- positive_part (t - 0), fun rule => one_if_le (gained r rule v) 0)].
    - intros rule _. clear. cases; lra.
    - assert (0 <= h v) as Top by (unfold h; rewrite quick_surplus_spec; apply surplus_nonneg).
      assert (positive_part (t - h v) <= positive_part (t - 0)) by (clear -Top; linear). nra.
  Qed.

  Lemma climbs_spec steps : forall held unspent top atoms, climbs s tail unspent atoms steps = true ->
    incl (map fst steps) (stages s) -> strictly_rising (map fst steps) ->
    Forall (fun atom => 0 <= fst atom) atoms -> unspent + total fst atoms == 1 -> dominated held unspent top atoms ->
    (forall v, In v (map fst steps) -> top <= h v /\ forall rule, 0 <= held rule <= gained r rule v) ->
    (forall rule, drawn (draws r) rule ->
      rises (gained r rule) (held rule) (map fst steps) <= one_if_le (held rule) 0) ->
    False.
  Proof.
    induction steps as [|[v mass] later IH]; [discriminate|]. cbn [climbs map fst].
    intros held unspent top atoms H Among Rising Masses Whole Dominated Above Once. conditions H. fold h in H.
    destruct H as (((Mass & Rest) & Low) & Later). apply incl_cons_inv in Among as [Stage Among].
    apply StronglySorted_inv in Rising as [Rising Higher]. destruct (Above v ltac:(now left)) as [Top Held].
    pose proof (plus_spec unspent (- mass)) as Left. set (rest := plus _ _) in *. set (sold := atoms ++ _) in *.
    set (now := fun rule => gained r rule v).
    assert (Masses' : Forall (fun atom => 0 <= fst atom) sold) by (apply Forall_app; auto).
    assert (Whole' : rest + total fst sold == 1) by (unfold sold; rewrite total_app; sums; cbn [fst]; lra).
    assert (Short : forall t, short_of t sold + (rest - unsold now) * positive_part (t - h v) <= sellers_short now t).
    { intros t. eapply Qle_trans; [|apply (next_stage _ _ _ _ v Dominated Top)].
      - unfold short_of, sold. rewrite total_app, Left. sums. cbn [fst snd]. fold now. lra.
      - intros rule Rule. split; auto. specialize (Once rule Rule). cbn [rises] in Once.
        pose proof (rises_nonneg (gained r rule) (map fst later) (gained r rule v)) as H. revert Once H. clear.
        cases; lra. }
    destruct (Qlt_le_dec (unsold now) rest) as [Enough|Few].
    - pose proof (chance_bounds (is_random r) now 0). decided rest 0; [unfold unsold in *; lra|].
      apply (IH now rest (h v) sold); auto; [split; [lra|auto]| |].
      + intros w W. rewrite Forall_forall in Higher. apply Higher, Qlt_le_weak in W. split.
        * unfold h. rewrite !quick_surplus_spec. now apply surplus_mono.
        * split; [apply gained_bounds|now apply gained_mono].
      + intros rule Rule. specialize (Once rule Rule). specialize (Held rule). cbn [rises] in Once.
        revert Once Held. unfold now. clear. cases; lra.
    - eapply (falls_short (about s) _ _ v _ (is_better r)); [now apply Sensible| |exact Low]. apply too_few_sales; auto.
  Qed.
End Climbing.

Theorem ceiling_check_is_sound s tail masses : sensible s -> ceiling_check s tail masses = true -> rival s -> False.
Proof.
  unfold ceiling_check. intros Sensible H r. conditions H. rewrite !Nat.eqb_eq in H.
  destruct H as ((((Cap & Length) & Least) & Most) & Climbs). pose proof (is_random r) as Random.
  apply (climbs_spec s r tail Sensible (conj Least Most) _ (fun _ => 0) _ 0 _ Climbs);
    rewrite ?firsts_of_combine by auto; auto using incl_refl.
  - apply Sensible.
  - reflexivity.
  - unfold chance_le, short_of. change (one_if_le 0 0) with 1.
    split; [|intros t; sums]; rewrite !mean_const by auto; lra.
  - intros v _. split; [rewrite quick_surplus_spec; apply surplus_nonneg|]. intros rule.
    split; [lra|apply gained_bounds].
  - intros rule Rule. apply has_plans, plan_rises in Rule. now rewrite Cap in Rule.
Qed.
