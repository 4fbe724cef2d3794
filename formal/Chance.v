(** Means over finitely many draws, and what a high CVaR says about quantiles. *)

Require Export Qround.
Require Export Tailcert.Sums.

Coercion inject_Z : Z >-> Q.

(** Move [inject_Z] inwards, so that [lra] and [nra] can read a term. *)
Ltac as_rationals :=
  unfold Z.sub in *; repeat rewrite ?inject_Z_plus, ?inject_Z_mult, ?inject_Z_opp in *;
  change (inject_Z 0) with 0 in *; change (inject_Z 1) with 1 in *.

Lemma whole_le (x y : Z) : (x <= y)%Z -> x <= y.
Proof. now rewrite Zle_Qle. Qed.

Lemma whole_lt (x y : Z) : (x < y)%Z -> x < y.
Proof. now rewrite Zlt_Qlt. Qed.

Lemma ceiling_le (x : Q) (n : Z) : (Qceiling x <= n)%Z <-> x <= n.
Proof.
  split; intros H.
  - apply whole_le in H. pose proof (Qle_ceiling x). lra.
  - apply Qceiling_resp_le in H. now rewrite Qceiling_Z in H.
Qed.

Lemma divided_le x size y : 0 < size -> (x / size <= y <-> x <= y * size).
Proof.
  intros Size. assert (x == x / size * size) by (field; lra).
  set (share := x / size) in *. split; nra.
Qed.

Definition one_if_le (x y : Q) : Q := if Qlt_le_dec y x then 0 else 1.

Ltac cases := unfold one_if_le in *; branches; extremes.

Section Chance.
  Context {A : Type} (draws : list (Q * A)).

  Definition random : Prop := draws <> [] /\ Forall (fun draw => 0 < fst draw) draws.

  Definition drawn (a : A) : Prop := In a (map snd draws).

  Hypothesis Random : random.

  Lemma weights_positive : 0 < sum (map fst draws).
  Proof.
    generalize Random. unfold random. generalize draws. intros l [Some Positive].
    destruct Positive as [|draw rest First Rest]; [easy|].
    rewrite Forall_forall in Rest. pose proof (total_nonneg fst rest ltac:(auto using Qlt_le_weak)).
    unfold total, sum in *. cbn. lra.
  Qed.

  Lemma mean_le X Y : (forall a, drawn a -> X a <= Y a) -> mean draws X <= mean draws Y.
  Proof.
    intros H. apply Qmult_le_compat_r; [|apply Qinv_le_0_compat, Qlt_le_weak, weights_positive].
    apply total_le. intros draw I. specialize (H _ (in_map snd _ _ I)).
    destruct Random as [_ Positive]. rewrite Forall_forall in Positive. specialize (Positive _ I). nra.
  Qed.

  Lemma mean_const c : mean draws (fun _ => c) == c.
  Proof.
    pose proof weights_positive. unfold mean. fold (total (fun draw : Q * A => fst draw * c) draws).
    rewrite (total_eq _ (fun draw => c * fst draw)), total_scale by (intros; ring). unfold total. field. lra.
  Qed.

  Lemma mean_linear c X Y : mean draws (fun a => c * X a + Y a) == c * mean draws X + mean draws Y.
  Proof.
    unfold mean, Qdiv. generalize (/ sum (map fst draws)). intros share. generalize draws.
    intros l. induction l as [|draw rest IH]; unfold sum in *; cbn [map fold_right]; lra.
  Qed.

  (** A linear inequality that holds on every draw holds for the means. *)
  Lemma in_the_mean b (terms : list (Q * (A -> Q))) :
    (forall a, drawn a -> b <= total (fun term => fst term * snd term a) terms) ->
    b <= total (fun term => fst term * mean draws (snd term)) terms.
  Proof.
    intros H. apply mean_le in H. rewrite mean_const in H. eapply Qle_trans; [apply H|]. clear H.
    induction terms as [|[c X] rest IH]; [apply Qle_lteq; right; apply (mean_const 0)|].
    eapply Qle_trans; [apply Qle_lteq; right; apply (mean_linear c X)|]. sums. apply Qplus_le_r, IH.
  Qed.

  Definition shortfall_below (X : A -> Q) (t : Q) : Q := mean draws (fun a => positive_part (t - X a)).

  Definition chance_le (X : A -> Q) (x : Q) : Q := mean draws (fun a => one_if_le (X a) x).

  (** The CVaR of X at the risk delta is at least the target. *)
  Definition reaches (delta : Q) (X : A -> Q) (target : Q) : Prop :=
    exists t, delta * target <= delta * t - shortfall_below X t.

  (** The delta-quantile of X is at most x. *)
  Definition quantile_le (delta : Q) (X : A -> Q) (x : Q) : Prop := delta <= chance_le X x.
End Chance.

(** Adds the fact that [b <= the sum of the terms' means], once that is shown for each draw. *)
Ltac by_draws Random b terms :=
  let H := fresh "Mean" in
  pose proof (in_the_mean _ Random b terms) as H; cbn [total sum map fold_right fst snd] in H;
  match type of H with ?each -> _ => let E := fresh in assert (E : each); [clear H|specialize (H E); clear E] end.

Section Quantiles.
  Context {A : Type} {draws : list (Q * A)} (Random : random draws).

  Lemma chance_mono X x Y y :
    (forall a, drawn draws a -> X a <= x -> Y a <= y) -> chance_le draws X x <= chance_le draws Y y.
  Proof. intros H. apply mean_le; auto. intros a D. specialize (H a D). cases; lra. Qed.

  Lemma quantile_mono delta X x Y y :
    quantile_le draws delta X x -> (forall a, drawn draws a -> X a <= x -> Y a <= y) -> quantile_le draws delta Y y.
  Proof. intros Q H. apply chance_mono in H. unfold quantile_le in *. lra. Qed.

  Lemma chance_bounds X x : 0 <= chance_le draws X x <= 1.
  Proof.
    rewrite <- (mean_const _ Random 0), <- (mean_const _ Random 1). split; apply mean_le; auto; intros; cases; lra.
  Qed.

  Lemma quantile_le_top delta X x : delta <= 1 -> (forall a, drawn draws a -> X a <= x) -> quantile_le draws delta X x.
  Proof.
    intros Delta H. apply (Qle_trans _ 1); auto. rewrite <- (mean_const _ Random 1).
    apply mean_le; auto. intros a D. specialize (H a D). cases; lra.
  Qed.

  Lemma reaches_affine delta X target c b Y lower : 0 <= delta -> 0 <= c -> reaches draws delta X target ->
    (forall a, drawn draws a -> c * X a + b <= Y a) -> lower <= c * target + b -> reaches draws delta Y lower.
  Proof.
    intros Delta C [t T] H Lower. exists (c * t + b). unfold shortfall_below in *.
    by_draws Random 0 [(c, fun a => positive_part (t - X a)); (-1, fun a => positive_part (c * t + b - Y a))].
    - intros a D. specialize (H a D). extremes; nra.
    - nra.
  Qed.

  Lemma reaches_zero delta X : (forall a, drawn draws a -> 0 <= X a) -> reaches draws delta X 0.
  Proof.
    intros H. exists 0. unfold shortfall_below. by_draws Random 0 [(-1, fun a => positive_part (0 - X a))]; [|lra].
    intros a D. specialize (H a D). linear.
  Qed.

  Lemma reaches_larger_risk delta more X target :
    0 < delta <= more -> reaches draws delta X target -> reaches draws more X target.
  Proof.
    intros Delta [t T]. exists t. unfold shortfall_below in *.
    by_draws Random 0 [(1, fun a => positive_part (t - X a))]; [intros; linear|].
    assert (target <= t) by nra. nra.
  Qed.

  (** CVaR is at most the mean. *)
  Lemma reaches_mean delta X target : 0 < delta <= 1 -> reaches draws delta X target -> target <= mean draws X.
  Proof.
    intros Delta [t T]. unfold shortfall_below in *.
    by_draws Random (delta * t) [(1, fun a => positive_part (t - X a)); (delta, X)]; [intros; extremes; nra|nra].
  Qed.

  (** CVaR is at most the quantile. *)
  Lemma reaches_quantile delta X target x :
    0 < delta -> reaches draws delta X target -> quantile_le draws delta X x -> target <= x.
  Proof.
    intros Delta [t T] Q. unfold shortfall_below, quantile_le, chance_le in *.
    by_draws Random 0 [(1, fun a => positive_part (t - X a)); (- positive_part (t - x), fun a => one_if_le (X a) x)].
    - intros a _. cases; lra.
    - assert (0 <= positive_part (t - x) /\ t - x <= positive_part (t - x)) by (clear; linear).
      set (excess := positive_part (t - x)) in *. assert (delta * target <= delta * x) by nra. nra.
  Qed.

  (** The supremum in CVaR is attained at the quantile. *)
  Lemma reaches_at_quantile delta (X : A -> Z) target (t : Z) : reaches draws delta X target ->
    quantile_le draws delta X t -> ~ quantile_le draws delta X (t - 1)%Z ->
    delta * target <= delta * t - shortfall_below draws X t.
  Proof.
    intros [s S] Upper Lower. apply Qnot_le_lt in Lower. unfold shortfall_below, quantile_le, chance_le in *.
    set (at_s := fun a => positive_part (s - X a)) in *. set (at_t := fun a => positive_part (t - X a)).
    destruct (Qlt_le_dec s t).
    - by_draws Random 0 [(1, at_s); (-1, at_t); (t - s, fun a => one_if_le (X a) (t - 1)%Z)]; [|nra].
      intros a _. assert (X a <= t - 1 \/ t <= X a)%Z as [Side|Side] by lia;
        apply whole_le in Side; unfold at_s, at_t; cases; as_rationals; lra.
    - by_draws Random 0 [(1, at_s); (-1, at_t); (t - s, fun a => one_if_le (X a) t)]; [|nra].
      intros a _. unfold at_s, at_t. cases; lra.
  Qed.

  Lemma quantile_between delta (X : A -> Q) (least most : Z) :
    ~ quantile_le draws delta X (least - 1)%Z -> quantile_le draws delta X most ->
    exists t, (least <= t <= most)%Z /\ quantile_le draws delta X t /\ ~ quantile_le draws delta X (t - 1)%Z.
  Proof.
    intros Lower Upper. assert (Order : (least <= most)%Z).
    { apply Z.nlt_ge. intros H. apply Lower, (quantile_mono _ _ _ _ _ Upper). intros a _.
      pose proof (whole_le most (least - 1) ltac:(lia)). lra. }
    revert Upper. pattern most. apply Zlt_lower_bound_ind with (z := least); auto. clear most Order.
    intros most IH Order Upper. destruct (Qlt_le_dec (chance_le draws X (most - 1)%Z) delta) as [Less|More].
    - exists most. repeat split; auto; [lia|]. unfold quantile_le. lra.
    - assert (most <> least) by now intros ->.
      destruct (IH (most - 1)%Z ltac:(lia) More) as (t & Within & T). exists t. split; [lia|auto].
  Qed.
End Quantiles.
