(** What an algorithm below the bound would have to be: a mixture of plans that reaches a target in every stage.
    Each kind of lower bound shows that there is no such rival. *)

Require Export Tailcert.Plans Tailcert.Chance Tailcert.Quick.

Record setting := {
  about : problem;   (* for any number of units, it has one *)
  cap : nat;
  any_units : bool;
  bound : Q;
  stages : list Q;
}.

Definition proven (s : setting) : Prop :=
  if any_units s then lower_bound_for_any_units (about s) (cap s) (bound s)
    else lower_bound (about s) (cap s) (bound s).

(** The optimum if the buyers stop after the stage of the value v. *)
Definition worth (p : problem) (v : Q) : Q := idle_welfare p + quick_surplus (sale_costs p) v.

(** The CVaR that the ratio asks for there, beyond the idle welfare. *)
Definition target (p : problem) (ratio v : Q) : Q := worth p v / ratio - idle_welfare p.

(** The rival's units. For any number of them, money is counted per unit, so that the number cancels. *)
Definition stocked (s : setting) (scale : Q) (stock : list Q) : Prop :=
  if any_units s
  then exists cost k, (1 <= k)%nat /\ sale_costs (about s) = [cost] /\ stock = repeat cost k /\ scale = Z.of_nat k
  else stock = sale_costs (about s) /\ scale = 1.

Record rival (s : setting) := {
  draws : algorithm;
  gained : strategy -> Q -> Q;   (* the welfare after each stage, beyond the idle welfare *)
  ratio : Q;
  scale : Q;
  stock : list Q;
  is_random : random draws;
  is_better : 0 < ratio < bound s;
  is_stocked : stocked s scale stock;
  has_plans : forall rule, drawn draws rule -> plan scale (gained rule) 0 (S (cap s)) stock (stages s);
  gained_mono : forall rule v w, v <= w -> gained rule v <= gained rule w;
  gained_bounds : forall rule v, 0 <= gained rule v <= quick_surplus (sale_costs (about s)) v;
  reaches_targets : forall v, In v (stages s) ->
    reaches draws (risk (about s)) (fun rule => gained rule v) (target (about s) ratio v);
}.

Arguments draws {s}. Arguments gained {s}. Arguments ratio {s}. Arguments scale {s}. Arguments stock {s}.
Arguments is_random {s}. Arguments is_better {s}. Arguments is_stocked {s}. Arguments has_plans {s}.
Arguments gained_mono {s}. Arguments gained_bounds {s}. Arguments reaches_targets {s}.

Record sensible (s : setting) : Prop := {
  has_risk : 0 < risk (about s) <= 1;
  has_salvage : 0 <= idle_welfare (about s);
  has_rising_costs : rising (sale_costs (about s));
  has_one_unit : any_units s = true -> length (costs (about s)) = 1%nat;
  has_rising_stages : strictly_rising (stages s);
  has_allowed_stages : forall v, In v (stages s) -> allowed (about s) v /\ 0 < worth (about s) v;
}.

Lemma total_repeat {A} (f : A -> Q) x k : total f (repeat x k) == Z.of_nat k * f x.
Proof.
  induction k as [|k IH]; [cbn [repeat]; sums; change (0 == 0 * f x); ring|].
  cbn [repeat]. sums. rewrite Nat2Z.inj_succ, <- Z.add_1_l. as_rationals. lra.
Qed.

Lemma stocked_total s scale stock : stocked s scale stock ->
  0 < scale /\ forall f, total f stock == scale * total f (sale_costs (about s)).
Proof.
  unfold stocked. destruct (any_units s).
  - intros (cost & k & Units & -> & -> & ->). split; [apply (whole_lt 0); lia|]. intros. rewrite total_repeat. sums.
    ring.
  - intros [-> ->]. split; intros; lra.
Qed.

(** [actual] is the problem that the algorithm faces: the setting's own, or that with another number of units. *)
Lemma no_rival_in s actual scale : sensible s -> (rival s -> False) ->
  stocked s scale (sale_costs actual) -> rising (sale_costs actual) ->
  values actual = values (about s) -> risk actual = risk (about s) ->
  idle_welfare actual == scale * idle_welfare (about s) -> lower_bound actual (cap s) (bound s).
Proof.
  intros [Risk _ _ _ Rising Stages] None Stock Costs Values Same Idle draws ratio (Some & Weights & Changes)
    [Ratio Meets].
  apply Qnot_lt_le. intros Better. apply None. destruct (stocked_total _ _ _ Stock) as [Scale Total].
  assert (Surplus : forall v, surplus (sale_costs actual) v == scale * quick_surplus (sale_costs (about s)) v).
  { intros. rewrite quick_surplus_spec. apply Total. }
  set (stock := sale_costs actual) in *. set (k := length stock).
  assert (Allowed : forall v, In v (stages s) -> allowed actual v) by (unfold allowed; rewrite Values; apply Stages).
  assert (Inverse : 0 < / scale /\ scale * / scale == 1) by (split; [now apply Qinv_lt_0_compat|field; lra]).
  assert (Random : random draws) by now split.
  apply (Build_rival s draws (fun rule v => gains (run rule stock (staged k (stages s) v)) / scale) ratio scale stock);
    auto.
  - intros rule Rule. apply lemma_E with (k := k) (rule := rule); auto; [|intros; ring].
    enough (changes (posted actual rule (flat_map (fun v => repeat v k) (stages s))) <= cap s)%nat as H.
    { unfold posted in H. fold stock in H. destruct (map fst _); cbn [prices_used]; lia. }
    apply Changes; auto. apply Forall_flat_map, Forall_forall. intros v V.
    apply Forall_forall. intros value I. apply repeat_spec in I as ->. auto.
  - intros rule v w Order. apply Qmult_le_compat_r; [now apply staged_gains_mono|lra].
  - intros rule v. split; [apply Qmult_le_0_compat; [apply gains_nonneg|lra]|].
    apply divided_le; auto. rewrite Qmult_comm, <- Surplus. apply gains_at_most.
    eapply Forall_impl; [|apply staged_in]. cbn. tauto.
  - intros v V. set (buyers := staged k (stages s) v).
    destruct (Meets buyers) as [t T]. { eapply Forall_impl; [|apply staged_in]. intros value []. auto. }
    pose proof (staged_optimum k stock v _ Costs (le_n _) Rising V) as Optimum. rewrite Surplus in Optimum.
    apply (reaches_affine Random _ (fun rule => strategy_welfare actual rule buyers)
             (scale * worth (about s) v / ratio) (/ scale) (- idle_welfare (about s))); try lra.
    + exists t. unfold algorithm_cvar_at, optimum in T. rewrite Same in T. unfold shortfall_below.
      set (short := mean draws _) in *.
      assert (H : scale * worth (about s) v / ratio <= t - short / risk (about s)).
      { apply divided_le; auto. unfold worth. fold stock buyers in T, Optimum. lra. }
      assert (short == short / risk (about s) * risk (about s)) by (field; lra).
      set (share := short / _) in *. set (needed := _ / ratio) in *. nra.
    + intros rule _. unfold strategy_welfare. fold stock. rewrite Idle.
      assert (H : sum (map snd (run rule stock buyers)) <= gains (run rule stock buyers))
        by (apply total_le; intros; linear).
      apply (Qmult_le_compat_r _ _ (/ scale)) in H; [|lra]. eapply Qle_trans; [|apply H].
      apply Qle_lteq. right. field. lra.
    + apply Qle_lteq. right. unfold target. field. lra.
Qed.

Theorem no_rival s : sensible s -> (rival s -> False) -> proven s.
Proof.
  intros Sensible None. unfold proven. destruct (any_units s) eqn:Any.
  - intros k Units. pose proof (has_one_unit s Sensible Any) as One.
    destruct (costs (about s)) as [|cost []] eqn:Costs; try discriminate.
    assert (Stock : sale_costs (with_units k (about s)) = repeat (cost + salvage (about s)) k).
    { unfold sale_costs. cbn. rewrite Costs. clear. induction k; cbn in *; congruence. }
    apply (no_rival_in s _ (Z.of_nat k)); auto.
    + unfold stocked. rewrite Any. exists (cost + salvage (about s)), k. repeat split; auto.
      unfold sale_costs. now rewrite Costs.
    + rewrite Stock. clear. induction k; constructor; auto.
      apply Forall_forall. intros same I. apply repeat_spec in I as ->. lra.
    + etransitivity; [apply total_repeat|]. unfold idle_welfare. rewrite Costs. cbn. ring.
  - apply (no_rival_in s _ 1); auto; [unfold stocked; now rewrite Any|apply Sensible|ring].
Qed.

(** * Targets *)

Lemma falls_short p ratio bound v x : 0 < ratio < bound -> 0 < worth p v ->
  target p ratio v <= x -> bound * (idle_welfare p + x) <= worth p v -> False.
Proof.
  unfold target. intros Better Worth Reached Short.
  assert (H : worth p v / ratio <= idle_welfare p + x) by lra. apply divided_le in H; [|lra].
  assert (0 < idle_welfare p + x) by nra. nra.
Qed.

(** * The stages with a sale *)

Fixpoint rises (W : Q -> Q) (held : Q) (stages : list Q) : Q :=
  match stages with [] => 0 | v :: later => 1 - one_if_le (W v) held + rises W (W v) later end.

Lemma rises_nonneg W stages : forall held, 0 <= rises W held stages.
Proof. induction stages as [|v later IH]; intros; cbn [rises]; [lra|]. specialize (IH (W v)). cases; lra. Qed.

Lemma plan_rises scale W stages : forall held sales unsold,
  plan scale W held sales unsold stages -> rises W held stages <= Z.of_nat sales.
Proof.
  induction stages as [|v later IH]; intros held sales unsold; [intros _; apply (whole_le 0); lia|].
  intros [[Same Later]|(n & fewer & -> & _ & Later)]; apply IH in Later; cbn [rises];
    rewrite ?Nat2Z.inj_succ, <- ?Z.add_1_l; as_rationals; cases; lra.
Qed.

(** * Checking a setting *)

Fixpoint is_rising (l : list Q) : bool :=
  match l with x :: (y :: _) as rest => negb (at_most y x) && is_rising rest | _ => true end.

Lemma is_rising_spec l : is_rising l = true -> strictly_rising l.
Proof.
  intros H. apply Sorted_StronglySorted; [exact Qlt_trans|].
  induction l as [|x [|y rest] IH]; auto. cbn [is_rising] in H. conditions H. constructor; [|constructor]; tauto.
Qed.

Definition is_sensible (s : setting) : bool :=
  let p := about s in
  let is_allowed v := existsb (fun range => at_most (fst range) v && at_most v (snd range)) (values p) in
  negb (at_most (risk p) 0) && at_most (risk p) 1 && at_most 0 (idle_welfare p) && never_falls 0 (sale_costs p) &&
  implb (any_units s) (Nat.eqb (length (costs p)) 1) && is_rising (stages s) &&
  forallb (fun v => is_allowed v && negb (at_most (worth p v) 0)) (stages s).

Lemma is_sensible_spec s : is_sensible s = true -> sensible s.
Proof.
  unfold is_sensible. intros H. conditions H. destruct H as ((((((? & ?) & ?) & Costs) & One) & Rising) & Stages).
  split; auto using is_rising_spec.
  - now apply never_falls_spec in Costs.
  - intros Any. rewrite Any in One. now apply Nat.eqb_eq.
  - intros v V. rewrite forallb_forall in Stages. apply Stages in V. conditions V. destruct V as [V ?]. split; auto.
    apply existsb_exists in V as (range & I & V). conditions V. apply Exists_exists. eauto.
Qed.
