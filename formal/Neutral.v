(** Theorem E, the risk-neutral bound: weights on the stages, and the longest path under them. *)

Require Export Tailcert.Rival.

(** Each stage is (its value, its weight). *)
Definition weighted (W : Q -> Q) (some : list (Q * Q)) : Q := total (fun stage => snd stage * W (fst stage)) some.

(** Each value with the weights from its stage on, which is how often a gain there counts. And all the weights. *)
Fixpoint with_factors (some : list (Q * Q)) : list (Q * Q) * Q :=
  match some with
  | [] => ([], 0)
  | (v, weight) :: later => let (rest, factor) :=
    with_factors later in ((v, plus weight factor) :: rest, plus weight factor)
  end.

Lemma factor_spec some : snd (with_factors some) == total snd some.
Proof.
  induction some as [|[v weight] later IH]; [reflexivity|]. cbn [with_factors]. destruct (with_factors later).
  sums. cbn [snd] in *. now rewrite plus_spec, IH.
Qed.

Definition unit_gain (stage : Q * Q) (cost : Q) : Q := snd stage * larger 0 (plus (fst stage) (- cost)).

Lemma unit_gain_spec stage cost : unit_gain stage cost == snd stage * positive_part (fst stage - cost).
Proof.
  apply Qmult_comp; [reflexivity|]. unfold larger.
  decided 0 (plus (fst stage) (- cost)); rewrite ?plus_spec in *; linear.
Qed.

(** Some sales, each of the next few units in a stage of its own, gain at least this much in all. *)
Fixpoint path (factors : list (Q * Q)) (sales : nat) (unsold : list Q) (gain : Q) : Prop :=
  match factors with
  | [] => gain <= 0
  | stage :: later =>
      path later sales unsold gain \/
      exists n fewer rest, sales = S fewer /\ path later fewer (skipn n unsold) rest /\
                           gain <= total (unit_gain stage) (firstn n unsold) + rest
  end.

Lemma plan_is_path scale W some :
  0 < scale -> forall held sales unsold, plan scale W held sales unsold (map fst some) ->
  exists gain, path (fst (with_factors some)) sales unsold gain /\
    weighted W some == held * total snd some + gain / scale.
Proof.
  intros Scale. unfold weighted. induction some as [|[v weight] later IH]; intros held sales unsold Plan.
  { exists 0. split; [apply Qle_refl|]. sums. field. lra. }
  pose proof (factor_spec later) as Factor. cbn [with_factors]. destruct (with_factors later) as [factors factor].
  cbn [fst snd map] in *. destruct Plan as [[Now Later]|(n & fewer & Sales & Now & Later)];
    apply IH in Later as (rest & Path & Total).
  - exists rest. split; [now left|]. sums. cbn [fst snd]. rewrite Total, Now. ring.
  - exists (total (unit_gain (v, plus weight factor)) (firstn n unsold) + rest). split.
    + right. exists n, fewer, rest. repeat split; auto. apply Qle_refl.
    + rewrite (total_eq _ _ _ (fun cost _ => unit_gain_spec _ cost)), total_scale. sums. cbn [fst snd].
      rewrite Total, Now, plus_spec, Factor. unfold surplus. field. lra.
Qed.

(** * With no cap on the sales, each unit sells in its own best stage *)

Definition best_stage (factors : list (Q * Q)) (cost : Q) : Q :=
  fold_right (fun stage => larger (unit_gain stage cost)) 0 factors.

Lemma uncapped_spec factors :
  forall sales unsold gain, path factors sales unsold gain -> gain <= total (best_stage factors) unsold.
Proof.
  induction factors as [|stage later IH]; intros sales unsold gain Path.
  { eapply Qle_trans; [apply Path|]. apply total_nonneg. intros. apply Qle_refl. }
  assert (Both : forall units, total (unit_gain stage) units <= total (best_stage (stage :: later)) units /\
                               total (best_stage later) units <= total (best_stage (stage :: later)) units).
  { split; apply total_le; intros; apply larger_spec. }
  destruct Path as [Path|(n & fewer & rest & _ & Path & Gain)]; apply IH in Path.
  - destruct (Both unsold). lra.
  - rewrite <- (firstn_skipn n unsold), total_app. destruct (Both (firstn n unsold)), (Both (skipn n unsold)). lra.
Qed.

(** * With a cap, dynamic programming finds the longest path *)

(** A row has the most that is still to come with all of [unsold] left, with all but the first, and so on. *)
Fixpoint row_bounds (can_gain : list Q -> Q -> Prop) (unsold row : list Q) : Prop :=
  (forall gain, can_gain unsold gain -> gain <= hd 0 row) /\
  match unsold with [] => True | _ :: rest => row_bounds can_gain rest (tl row) end.

(** The new row, if one may wait or else make a sale and go on with a sale fewer. And the most in the middle of that
    sale. *)
Fixpoint wait_or_sell (stage : Q * Q) (unsold waiting fewer : list Q) : list Q * Q :=
  let (row, selling) :=
    match unsold with
    | [] => ([], hd 0 fewer)
    | cost :: rest =>
        let (row, more) := wait_or_sell stage rest (tl waiting) (tl fewer) in
        (row, larger (hd 0 fewer) (plus (unit_gain stage cost) more))
    end in
  (larger (hd 0 waiting) selling :: row, selling).

Lemma wait_or_sell_spec stage later sales unsold : forall waiting fewer,
  row_bounds (path later (S sales)) unsold waiting -> row_bounds (path later sales) unsold fewer ->
  row_bounds (path (stage :: later) (S sales)) unsold (fst (wait_or_sell stage unsold waiting fewer)) /\
  forall n rest, path later sales (skipn n unsold) rest ->
    total (unit_gain stage) (firstn n unsold) + rest <= snd (wait_or_sell stage unsold waiting fewer).
Proof.
  assert (Head : forall unsold waited selling, (forall gain, path later (S sales) unsold gain -> gain <= waited) ->
    (forall n rest, path later sales (skipn n unsold) rest ->
      total (unit_gain stage) (firstn n unsold) + rest <= selling) ->
    forall gain, path (stage :: later) (S sales) unsold gain -> gain <= larger waited selling).
  { intros units waited selling Wait Sell gain. pose proof (larger_spec waited selling).
    intros [Path|(n & fewer & rest & [= <-] & Path & Gain)]; [apply Wait in Path|apply Sell in Path]; lra. }
  induction unsold as [|cost units IH]; intros waiting fewer [Wait Waits] [Stop Stops]; cbn [wait_or_sell].
  - assert (forall n rest, path later sales (skipn n []) rest ->
    total (unit_gain stage) (firstn n []) + rest <= hd 0 fewer).
    { intros n rest. rewrite skipn_nil, firstn_nil. intros Path. apply Stop in Path. sums. lra. }
    repeat split; auto. now apply Head.
  - destruct (IH _ _ Waits Stops) as [Row More]. destruct (wait_or_sell stage units _ _) as [row more].
    cbn [fst snd] in *.
    pose proof (larger_spec (hd 0 fewer) (plus (unit_gain stage cost) more)) as [Here Further].
    set (selling := larger _ _) in *.
    rewrite plus_spec in Further.
    assert (forall n rest, path later sales (skipn n (cost :: units)) rest ->
              total (unit_gain stage) (firstn n (cost :: units)) + rest <= selling).
    { intros [|n] rest Path; [apply Stop in Path|apply More in Path]; cbn [firstn]; sums; lra. }
    repeat split; auto. now apply Head.
Qed.

(** One row for each number of sales, from [sales] down to 1. With no sale, nothing is to come. *)
Fixpoint earlier_rows (stage : Q * Q) (unsold : list Q) (sales : nat) (rows : list (list Q)) : list (list Q) :=
  match sales with
  | O => []
  | S fewer => fst (wait_or_sell stage unsold (hd [] rows) (hd [] (tl rows))) :: earlier_rows stage unsold fewer
    (tl rows)
  end.

Fixpoint rows_bound (factors : list (Q * Q)) (unsold : list Q) (sales : nat) (rows : list (list Q)) : Prop :=
  row_bounds (path factors sales) unsold (hd [] rows) /\
  match sales with O => True | S fewer => rows_bound factors unsold fewer (tl rows) end.

Definition capped (factors : list (Q * Q)) (unsold : list Q) (sales : nat) : list (list Q) :=
  fold_right (fun stage => earlier_rows stage unsold sales) [] factors.

Lemma capped_spec factors unsold sales : rows_bound factors unsold sales (capped factors unsold sales).
Proof.
  assert (Nothing : forall can_gain : list Q -> Q -> Prop,
            (forall units gain, can_gain units gain -> gain <= 0) -> row_bounds can_gain unsold []).
  { intros can_gain H. induction unsold; split; eauto. }
  assert (NoSale : forall some units gain, path some 0 units gain -> gain <= 0).
  { induction some; [auto|]. intros units gain [|(? & ? & ? & [=] & _)]. eauto. }
  induction factors as [|stage later IH]; cbn [capped fold_right].
  - induction sales; split; auto.
  - fold (capped later unsold sales). revert IH. generalize (capped later unsold sales).
    induction sales as [|fewer IH]; intros rows [Row Rows]; split; auto.
    + apply Nothing, NoSale.
    + apply wait_or_sell_spec; auto. destruct fewer; apply Rows.
    + now apply IH.
Qed.

(** * The check *)

Definition longest_path (s : setting) (is_capped : bool) (factors : list (Q * Q)) : Q :=
  let costs := sale_costs (about s) in
  if is_capped && negb (any_units s) then hd 0 (hd [] (capped factors costs (S (cap s))))
  else quick_sum (best_stage factors) costs.

Definition neutral_check (s : setting) (is_capped : bool) (weights : list Q) : bool :=
  let some := combine (stages s) weights in
  let (factors, factor) := with_factors some in
  let optimum := quick_sum (fun stage => snd stage * worth (about s) (fst stage)) some in
  Nat.eqb (length (stages s)) (length weights) && forallb (at_most 0) weights && negb (at_most optimum 0) &&
  at_most (bound s * (idle_welfare (about s) * factor + longest_path s is_capped factors)) optimum.

Lemma longest_path_spec s (r : rival s) is_capped factors gain :
  path factors (S (cap s)) (stock r) gain -> gain / scale r <= longest_path s is_capped factors.
Proof.
  intros Path. pose proof (is_stocked r) as Stock. destruct (stocked_total _ _ _ Stock) as [Scale Total].
  apply divided_le; auto. unfold longest_path. destruct (is_capped && _) eqn:Capped.
  - conditions Capped. unfold stocked in Stock. destruct Capped as [_ Own]. rewrite Own in Stock.
    destruct Stock as [<- ->].
    destruct (capped_spec factors (stock r) (S (cap s))) as [Row _]. rewrite Qmult_1_r.
    destruct (stock r); now apply Row.
  - rewrite quick_sum_spec, Qmult_comm, <- Total. eapply uncapped_spec, Path.
Qed.

Theorem neutral_check_is_sound s is_capped weights :
  sensible s -> neutral_check s is_capped weights = true -> rival s -> False.
Proof.
  unfold neutral_check. intros Sensible H r. set (some := combine (stages s) weights) in *.
  pose proof (factor_spec some) as Factor. pose proof (fun W => plan_is_path (scale r) W some) as Paths.
  destruct (with_factors some) as [factors factor]. cbn [fst snd] in *. conditions H.
  rewrite quick_sum_spec, Factor, Nat.eqb_eq, forallb_forall in H.
  destruct H as (((Length & Weights) & Positive) & Short).
  pose proof (is_random r) as Random. pose proof (is_better r) as Better. set (longest := longest_path _ _ _) in *.
  assert (Most : mean (draws r) (fun rule => weighted (gained r rule) some) <= longest).
  { rewrite <- (mean_const _ Random longest). apply mean_le; auto. intros rule Rule.
    destruct (Paths (gained r rule)) with (held := 0) (sales := S (cap s)) (unsold := stock r) as (gain & Path & ->).
    - apply (stocked_total _ _ _ (is_stocked r)).
    - unfold some. rewrite firsts_of_combine by auto. now apply has_plans.
    - apply (longest_path_spec s r is_capped) in Path. fold longest in Path. lra. }
  assert (Least : forall part, incl part some -> weighted (worth (about s)) part / ratio r <=
            idle_welfare (about s) * total snd part + mean (draws r) (fun rule => weighted (gained r rule) part)).
  { unfold weighted, Qdiv. induction part as [|[v weight] later IH]; intros Among.
    - sums. rewrite (mean_const _ Random 0). lra.
    - apply incl_cons_inv in Among as [Stage Among]. specialize (IH Among). sums. cbn [fst snd].
      pose proof (mean_linear (draws r) weight (fun rule => gained r rule v) (fun rule =>
        weighted (gained r rule) later)) as Split.
      change (mean _ (fun rule => total _ (_ :: _))) with
        (mean (draws r) (fun rule => weight * gained r rule v + weighted (gained r rule) later)).
      unfold weighted in *. rewrite Split.
      pose proof (in_combine_r _ _ _ _ Stage) as Weight. apply Weights, at_most_spec in Weight.
      pose proof (reaches_mean Random _ _ _ (has_risk s Sensible) (reaches_targets r v (in_combine_l _ _ _ _ Stage)))
        as Mean.
      apply (Qmult_le_compat_r _ _ weight) in Mean; auto. unfold target, Qdiv, total in *. lra. }
  specialize (Least some (incl_refl _)). fold (weighted (worth (about s)) some) in *.
  set (welfare := idle_welfare (about s) * total snd some + longest) in *.
  assert (H : weighted (worth (about s)) some / ratio r <= welfare) by (unfold welfare; lra).
  apply divided_le in H; [|lra]. assert (0 < welfare) by nra. nra.
Qed.
