(** Lemma E: on rising stages of buyers, a strategy follows a plan that sells in few of them. *)

Require Export Tailcert.Online Tailcert.Sums.

(** * Counting prices *)

Definition prices_used (prices : list Q) : nat := match prices with [] => 0 | _ => S (changes prices) end.

Lemma changes_app first second : (changes first + changes second <= changes (first ++ second))%nat.
Proof.
  induction first as [|price [|next rest] IH]; [reflexivity| |].
  - destruct second; cbn; lia.
  - cbn [changes app] in *. lia.
Qed.

Lemma no_change prices : changes prices = 0%nat -> forall price, In price prices -> price == hd 0 prices.
Proof.
  induction prices as [|first rest IH]; [easy|]. intros Zero price [<-|I]; [reflexivity|].
  destruct rest as [|next rest]; [easy|].
  cbn [changes hd] in *. destruct (Qeq_dec first next); [|easy]. rewrite (IH Zero _ I). lra.
Qed.

(** * One stage *)

(** A sale at a loss counts as 0. That only helps the strategy, and its welfare then never falls. *)
Definition gains (offers : list (Q * Q)) : Q := total (fun offer => positive_part (snd offer)) offers.

Lemma gains_nonneg offers : 0 <= gains offers.
Proof. apply total_nonneg. intros. linear. Qed.

Lemma gains_at_most v buyers : Forall (fun value => value <= v) buyers ->
  forall rule costs, gains (run rule costs buyers) <= surplus costs v.
Proof.
  induction 1 as [|value later Value _ IH]; intros rule costs; [apply surplus_nonneg|].
  cbn [run]. destruct costs as [|cost rest]; [apply surplus_nonneg|]. destruct (rule []); [|apply surplus_nonneg].
  pose proof (IH (after rule value) (cost :: rest)). pose proof (IH (after rule value) rest).
  unfold gains, surplus in *. branches; sums; cbn [snd]; linear.
Qed.

(** On m buyers of the value v, a strategy sells n units. If it sells to some and not to others, it has posted two
    prices. *)
Lemma one_stage v m : forall rule costs, exists n next offers,
  (forall later, run rule costs (repeat v m ++ later) = offers ++ run next (skipn n costs) later) /\
  gains offers == surplus (firstn n costs) v /\
  (n = 0%nat \/ Exists (fun price => price <= v) (map fst offers)) /\
  (n = m \/ Exists (fun price => v < price) (map fst offers) \/ forall later, run next (skipn n costs) later = []).
Proof.
  induction m as [|m IH]; intros rule costs.
  { exists 0%nat, rule, []. repeat split; auto. }
  assert (Ended : (forall later, run rule costs later = []) \/
                  exists cost rest price, costs = cost :: rest /\ rule [] = Some price).
  { destruct costs; [left; now intros []|]. destruct (rule []) eqn:E; [right; eauto|left].
    intros []; cbn; now rewrite ?E. }
  destruct Ended as [Ended|(cost & rest & price & -> & Price)].
  { exists 0%nat, rule, []. repeat split; auto. intros. cbn [skipn]. now rewrite !Ended. }
  cbn [repeat app run]. rewrite Price. destruct (Qlt_le_dec v price).
  - destruct (IH (after rule v) (cost :: rest)) as (n & next & offers & Run & Gain & Sold & _).
    exists n, next, ((price, 0) :: offers). repeat split.
    + intros. now rewrite Run.
    + rewrite <- Gain. unfold gains. sums. cbn [snd]. clear. linear.
    + destruct Sold; [left|right; right]; auto.
    + right. left. now left.
  - destruct (IH (after rule v) rest) as (n & next & offers & Run & Gain & _ & Refused).
    exists (S n), next, ((price, v - cost) :: offers). repeat split.
    + intros. now rewrite Run.
    + cbn [firstn]. unfold gains, surplus in *. sums. now rewrite Gain.
    + right. now left.
    + destruct Refused as [->|[]]; auto. right. left. now right.
Qed.

(** With as many buyers as units, a stage with a sale either ends the run or has a price change of its own. *)
Lemma sale_uses_a_price v k rule costs : (length costs <= k)%nat -> exists n next offers,
  (forall later, run rule costs (repeat v k ++ later) = offers ++ run next (skipn n costs) later) /\
  gains offers == surplus (firstn n costs) v /\
  forall later, let rest := map fst (run next (skipn n costs) later) in
    (Nat.min n 1 + prices_used rest <= prices_used (map fst offers ++ rest))%nat.
Proof.
  intros Units. destruct (one_stage v k rule costs) as (n & next & offers & Run & Gain & Sold & Refused).
  exists n, next, offers. repeat split; auto. intros later rest.
  pose proof (changes_app (map fst offers) rest) as Both. set (prices := map fst offers) in *.
  assert (n = 0%nat \/ prices <> [] /\ (rest = [] \/ changes prices <> 0%nat)) as Cases.
  { destruct Sold as [|Sold]; [now left|right]. apply Exists_exists in Sold as (cheap & Cheap & Le).
    split; [now destruct prices|]. unfold rest. destruct Refused as [->|[Refused|Ended]].
    - left. rewrite skipn_all2 by auto. now destruct later.
    - right. intros Zero. apply Exists_exists in Refused as (dear & Dear & Lt).
      apply (no_change _ Zero) in Cheap, Dear. lra.
    - left. now rewrite Ended. }
  clearbody rest prices. destruct prices, rest; cbn [app prices_used] in *; intuition (try congruence; lia).
Qed.

(** * All stages *)

(** k buyers for each stage, up to the value v. *)
Fixpoint staged (k : nat) (stages : list Q) (v : Q) : list Q :=
  match stages with
  | [] => []
  | first :: later => if Qlt_le_dec v first then [] else repeat first k ++ staged k later v
  end.

Lemma staged_in k stages v : Forall (fun value => In value stages /\ value <= v) (staged k stages v).
Proof.
  induction stages as [|first later IH]; cbn; branches; auto. apply Forall_app. split.
  - apply Forall_forall. intros value I. apply repeat_spec in I as ->. auto.
  - eapply Forall_impl; [|apply IH]. cbn. tauto.
Qed.

Lemma staged_gains_mono k v w stages : v <= w ->
  forall rule costs, gains (run rule costs (staged k stages v)) <= gains (run rule costs (staged k stages w)).
Proof.
  intros Order. induction stages as [|first later IH]; intros rule costs; cbn [staged]; [lra|].
  destruct (Qlt_le_dec v first); [apply gains_nonneg|]. destruct (Qlt_le_dec w first); [lra|].
  destruct (one_stage first k rule costs) as (n & next & offers & Run & _).
  unfold gains in *. rewrite !Run, !total_app. apply Qplus_le_r, IH.
Qed.

Notation strictly_rising := (StronglySorted Qlt).

(** [W v] is the welfare after the stage of the value v, and [held] that before the first stage. In each stage a
    plan waits, or spends one of its [sales] on some of the [unsold] units. Money is counted in multiples of [scale]. *)
Fixpoint plan (scale : Q) (W : Q -> Q) (held : Q) (sales : nat) (unsold stages : list Q) : Prop :=
  match stages with
  | [] => True
  | v :: later =>
      W v == held /\ plan scale W (W v) sales unsold later \/
      exists n fewer, sales = S fewer /\ W v == held + surplus (firstn n unsold) v / scale /\
                      plan scale W (W v) fewer (skipn n unsold) later
  end.

Theorem lemma_E k scale W stages : strictly_rising stages -> forall rule costs held sales,
  (length costs <= k)%nat ->
  (prices_used (map fst (run rule costs (flat_map (fun v => repeat v k) stages))) <= sales)%nat ->
  (forall v, In v stages -> W v == held + gains (run rule costs (staged k stages v)) / scale) ->
  plan scale W held sales costs stages.
Proof.
  induction 1 as [|v later _ IH Higher]; intros rule costs held sales Units Budget Welfare; [exact I|].
  destruct (sale_uses_a_price v k rule costs Units) as (n & next & offers & Run & Gain & Used).
  cbn [flat_map] in Budget. rewrite Run, map_app in Budget. specialize (Used (flat_map (fun v => repeat v k) later)).
  cbn zeta in Used. rewrite Forall_forall in Higher.
  assert (Now : W v == held + surplus (firstn n costs) v / scale).
  { rewrite (Welfare v) by now left. cbn [staged]. destruct (Qlt_le_dec v v); [lra|].
    replace (staged k later v) with (@nil Q).
    - rewrite Run. cbn [run]. now rewrite app_nil_r, Gain.
    - destruct later as [|w]; [reflexivity|]. specialize (Higher w ltac:(now left)). cbn. branches; [easy|lra]. }
  assert (Later : plan scale W (W v) (sales - Nat.min n 1) (skipn n costs) later).
  { apply (IH next); [rewrite skipn_length; lia|lia|]. intros w I. specialize (Higher w I).
    rewrite (Welfare w), Now, <- Gain by now right. cbn [staged]. branches; [lra|].
    unfold gains. rewrite Run, total_app. unfold Qdiv. ring. }
  destruct n as [|n]; [left|right].
  - rewrite Nat.sub_0_r in Later. split; auto. rewrite Now. cbn. unfold Qdiv. ring.
  - exists (S n), (sales - Nat.min (S n) 1)%nat. repeat split; auto. lia.
Qed.

(** * The optimum on staged buyers *)

Lemma best_gain_skips earlier costs buyers : best_gain costs buyers <= best_gain costs (earlier ++ buyers).
Proof.
  induction earlier as [|value rest IH]; [apply Qle_refl|]. destruct costs; [destruct buyers; cbn; lra|].
  cbn [app best_gain]. eapply Qle_trans; [apply IH|apply Q.le_max_r].
Qed.

Lemma best_gain_serves v later costs : rising costs ->
  forall k, (length costs <= k)%nat -> surplus costs v <= best_gain costs (repeat v k ++ later).
Proof.
  assert (Nonneg : forall costs buyers, 0 <= best_gain costs buyers).
  { intros some buyers. rewrite <- (app_nil_r buyers). apply (best_gain_skips buyers some []). }
  induction 1 as [|cost rest _ IH Dearer]; intros k Units; [apply Nonneg|].
  destruct (Qlt_le_dec v cost).
  - eapply Qle_trans; [|apply Nonneg]. assert (Forall (Qle v) (cost :: rest)) as All.
    { constructor; [lra|]. eapply Forall_impl; [|apply Dearer]. intros; lra. }
    clear -All. unfold surplus. induction All; sums; linear.
  - destruct k; cbn [length] in Units; [lia|]. specialize (IH k ltac:(lia)).
    cbn [repeat app best_gain]. unfold surplus in *. sums. linear.
Qed.

Lemma staged_optimum k costs v stages : rising costs -> (length costs <= k)%nat -> strictly_rising stages ->
  In v stages -> surplus costs v <= best_gain costs (staged k stages v).
Proof.
  intros Costs Units. induction 1 as [|first later _ IH Higher]; [easy|]. intros [->|I]; cbn [staged].
  - branches; [lra|]. now apply best_gain_serves.
  - rewrite Forall_forall in Higher. specialize (Higher v I). branches; [lra|].
    eapply Qle_trans; [apply IH, I|apply best_gain_skips].
Qed.
