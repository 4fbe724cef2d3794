(** The pigeonhole bound, and from it the lower side of Theorem I, the growth theorem. *)

Require Import Qpower.
Require Export Tailcert.Rival.

(** Each stage's optimum is at least [bound] times the idle welfare and what could be gained before it. *)
Fixpoint grows (p : problem) (bound before : Q) (stages : list Q) : bool :=
  match stages with
  | [] => true
  | v :: later =>
      at_most (bound * (idle_welfare p + before)) (worth p v) && grows p bound (quick_surplus (sale_costs p) v) later
  end.

Definition growth_check (s : setting) : bool :=
  at_most (Z.of_nat (S (cap s))) (Z.of_nat (length (stages s)) * (1 - risk (about s))) &&
  grows (about s) (bound s) 0 (stages s).

(** A rival must sell in each stage with a chance above 1 - risk. *)
Lemma sells_often s (r : rival s) : sensible s -> forall some before held, incl some (stages s) ->
  grows (about s) (bound s) before some = true -> (forall rule, held rule <= before) ->
  some = [] \/ size some * (1 - risk (about s)) < mean (draws r) (fun rule => rises (gained r rule) (held rule) some).
Proof.
  intros Sensible. induction some as [|v later IH]; intros before held Among Grows Held; [now left|right].
  apply incl_cons_inv in Among as [Stage Among]. cbn [grows] in Grows. conditions Grows. destruct Grows as [Step Grows].
  pose proof (is_random r) as Random.
  assert (Often : chance_le (draws r) (fun rule => gained r rule v) before < risk (about s)).
  { apply Qnot_le_lt. intros Seldom.
    apply (falls_short (about s) _ _ v before (is_better r)); auto; [now apply Sensible|].
    eapply (reaches_quantile Random); [apply (has_risk s Sensible)|now apply reaches_targets|exact Seldom]. }
  set (afterwards := fun rule => rises (gained r rule) (gained r rule v) later).
  assert (Later : size later * (1 - risk (about s)) <= mean (draws r) afterwards).
  { destruct (IH _ (fun rule => gained r rule v) Among Grows) as [->|];
    [intros; apply gained_bounds| |now apply Qlt_le_weak].
    unfold afterwards, size. cbn [rises]. sums. rewrite mean_const by auto. lra. }
  unfold chance_le, size in *. sums.
  by_draws Random 1 [(1, fun rule => rises (gained r rule) (held rule) (v :: later)); (-1, afterwards);
                     (1, fun rule => one_if_le (gained r rule v) before)]; [|lra].
  intros rule _. specialize (Held rule). unfold afterwards. cbn [rises]. cases; lra.
Qed.

Theorem growth_check_is_sound s : sensible s -> growth_check s = true -> rival s -> False.
Proof.
  unfold growth_check. intros Sensible H r. conditions H. destruct H as [Many Grows]. rewrite <- size_length in Many.
  assert (Few : mean (draws r) (fun rule => rises (gained r rule) 0 (stages s)) <= Z.of_nat (S (cap s))).
  { rewrite <- (mean_const _ (is_random r) (Z.of_nat _)). apply mean_le; [apply r|].
    intros rule Rule. eapply plan_rises, has_plans, Rule. }
  destruct (sells_often s r Sensible _ 0 (fun _ => 0) (incl_refl _) Grows) as [None|]; [intros; lra| |lra].
  pose proof (whole_lt 0 (Z.of_nat (S (cap s))) ltac:(lia)). rewrite None in Many. unfold size in Many. sums.
  as_rationals. lra.
Qed.

(** * The growth theorem *)

(** The paper's problem: k units, with no costs and no salvage. *)
Definition plain (k : nat) (low high delta : Q) : problem :=
  {| costs := repeat 0 k; salvage := 0; values := [(low, high)]; risk := delta |}.

Definition exponent (cap : nat) (delta : Q) : Z := Qceiling (Z.of_nat (S cap) / (1 - delta)) - 1.

Fixpoint geometric (first rho : Q) (n : nat) : list Q :=
  match n with O => [] | S fewer => first :: geometric (first * rho) rho fewer end.

Lemma geometric_spec rho n : 1 < rho -> forall first, 0 < first ->
  strictly_rising (geometric first rho (S n)) /\
  Forall (fun v => first <= v <= first * rho ^ Z.of_nat n) (geometric first rho (S n)).
Proof.
  intros Rho. induction n as [|n IH]; intros first First; [split; repeat constructor; cbn; lra|].
  destruct (IH (first * rho) ltac:(nra)) as [Rising Within]. pose proof (Forall_inv Within) as Second.
  cbn beta in Second.
  assert (Power : first * rho ^ Z.of_nat (S n) == first * rho * rho ^ Z.of_nat n).
  { rewrite Nat2Z.inj_succ, <- Z.add_1_l, Qpower_plus by lra. change (rho ^ 1) with rho. ring. }
  assert (first < first * rho) by nra.
  split; constructor; auto; try lra; (eapply Forall_impl; [|apply Within]); cbn beta; intros; lra.
Qed.

Lemma plain_worth low high delta v : 0 <= v ->
  quick_surplus (sale_costs (plain 1 low high delta)) v == v /\ worth (plain 1 low high delta) v == v.
Proof.
  intros V. unfold worth. rewrite quick_surplus_spec. unfold surplus, idle_welfare, sale_costs, total, sum.
  cbn [plain costs salvage repeat map fold_right]. split; linear.
Qed.

Lemma plain_bound k cap low high delta rho stages : (1 <= k)%nat -> 0 < delta <= 1 -> 0 < low ->
  strictly_rising stages -> Forall (fun v => low <= v <= high) stages ->
  (let s := Build_setting (plain 1 low high delta) cap true rho stages in sensible s -> rival s -> False) ->
  lower_bound (plain k low high delta) cap rho.
Proof.
  intros Units Delta Low Rising Within. set (s := Build_setting _ _ _ _ _). cbn zeta. intros None.
  enough (Sensible : sensible s) by exact (no_rival s Sensible (None Sensible) k Units).
  split; auto; [now compute|repeat constructor|]. intros v V. rewrite Forall_forall in Within. apply Within in V.
  split; [now left|]. pose proof (plain_worth low high delta v). cbn [about s]. lra.
Qed.

Theorem growth_theorem k cap low high delta rho : (1 <= k)%nat -> 0 < delta < 1 -> 0 < low <= high ->
  low * rho ^ exponent cap delta <= high -> lower_bound (plain k low high delta) cap rho.
Proof.
  intros Units Delta Range Fits. pose proof (plain_worth low high delta) as Worth.
  assert (Idle : idle_welfare (plain 1 low high delta) == 0) by reflexivity.
  destruct (Qlt_le_dec 1 rho) as [Rho|Rho].
  - assert (Many : Z.of_nat (S cap) <= (exponent cap delta + 1)%Z * (1 - delta)).
    { apply divided_le; [lra|]. apply ceiling_le. unfold exponent. lia. }
    assert (Positive : (0 < exponent cap delta + 1)%Z).
    { rewrite Zlt_Qlt. pose proof (whole_lt 0 (Z.of_nat (S cap)) ltac:(lia)). as_rationals. nra. }
    rewrite <- (Z2Nat.id (exponent cap delta)) in Fits, Many by lia. set (n := Z.to_nat _) in *.
    destruct (geometric_spec rho n Rho low ltac:(lra)) as [Rising Within].
    apply (plain_bound _ _ _ _ _ _ (geometric low rho (S n))); auto; try lra.
    { eapply Forall_impl; [|apply Within]. cbn beta. intros. lra. }
    intros s Sensible. apply growth_check_is_sound; auto. apply andb_true_iff. split.
    + apply at_most_spec. cbn [s stages about risk plain Rival.cap].
      assert (forall m first, length (geometric first rho m) = m) as -> by (induction m; cbn; auto).
      now rewrite (Nat2Z.inj_succ n).
    + enough (forall m first before, 0 < first -> rho * before <= first ->
                grows (plain 1 low high delta) rho before (geometric first rho m) = true) as H by (apply H; lra).
      induction m as [|m IH]; intros first before First Step; [reflexivity|].
      destruct (Worth first ltac:(lra)) as [Gain All].
      cbn [geometric grows]. rewrite IH, andb_true_r; [apply at_most_spec; rewrite Idle, All|nra|rewrite Gain]; lra.
  - (* No ratio is below 1, as one stage shows. *)
    apply (plain_bound _ _ _ _ _ _ [low]); auto; try (repeat constructor; lra).
    intros s Sensible r. destruct (Worth low ltac:(lra)) as [Gain All].
    apply (falls_short (about s) _ _ low low (is_better r)); cbn [s about bound]; [lra| |rewrite Idle; nra].
    eapply (reaches_quantile (is_random r)); [apply Delta|apply (reaches_targets r); now left|].
    apply quantile_le_top; [apply r|lra|]. intros rule _. rewrite <- Gain at 2. apply (gained_bounds r).
Qed.
