(** Ramps and bends, as lines. They are one family of multipliers:

      mu(t + 1) = mu(t) * X(t) / (X(t) + power),   where X(t) = base + slope * t and 0 <= power <= slope.

    A ramp has power = slope, so that mu is a constant over X. The cut pays a welfare w the greatest
    mu(t) * margin(min(w, t), t) of any quantile t in the box. This file shows that its line pays no less. *)

Require Export Tailcert.Lines.

(** What a leaf knows of one stage. Its quantile t of welfare lies from [least] to [most] steps. *)
Record frame := {
  parts : Z;   (* chances are counted in these parts of 1 *)
  delay : Z;   (* tau, in parts *)
  need : Z;    (* delta times the target, in parts of a step *)
  least : Z;
  most : Z;
}.

Definition margin (f : frame) (w t : Z) : Z := parts f * w - need f - delay f * t.

Record decay := { first : Z; base : Z; slope : Z; power : Z }.   (* [first] is mu(least) *)

Section Decay.
  Variables (f : frame) (d : decay).
  Open Scope Z_scope.

  (** * The line *)

  (** mu from [least] on, rounded down. Each step loses less than 1. *)
  Fixpoint multipliers (steps : nat) (m x : Z) : list Z :=
    m :: match steps with O => [] | S fewer => multipliers fewer (m * x / (x + power d)) (x + slope d) end.

  Definition product_up (m s : Z) : Z := (if s <? 0 then m else m + (most f - least f)) * s.

  (** mu(t) * margin(w, t) falls from t to t + 1 exactly where this is positive. It rises with both w and t. *)
  Definition fall (w t : Z) : Z := (base d + slope d * t) * delay f + power d * margin f w t.

  (** For a welfare w from [least] on, no t above w is better than w. So the line is a running maximum. *)
  Fixpoint upper_part (w best : Z) (table : list Z) : line :=
    match table with
    | [] => []
    | m :: rest => let best := Z.max best (product_up m (margin f w w)) in best :: upper_part (w + 1) best rest
    end.

  (** The best quantile for the welfare w, from t on, with the rest of the table. *)
  Fixpoint best_quantile (w t : Z) (table : list Z) : Z * list Z :=
    match table with
    | _ :: (_ :: _) as rest => if fall w t <? 0 then best_quantile w (t + 1) rest else (t, table)
    | _ => (t, table)
    end.

  (** Below [least], the best quantile only rises as the welfare falls. So one walk through the table finds them all. *)
  Fixpoint lower_part (count : nat) (w t : Z) (table : list Z) (from_here : line) : line :=
    match count with
    | O => from_here
    | S fewer =>
        let (t, table) := best_quantile w t table in
        lower_part fewer (w - 1) t table (product_up (hd 0 table) (margin f w t) :: from_here)
    end.

  Definition decay_line : line :=
    let table := multipliers (Z.to_nat (most f - least f)) (first d) (base d + slope d * least f) in
    lower_part (Z.to_nat (least f)) (least f - 1) (least f) table (upper_part (least f) 0 table).

  Definition is_decay : bool :=
    (0 <=? first d) && (0 <? base d + slope d * least f) && (0 <=? power d) && (power d <=? slope d).

  (** * The true multipliers *)

  Let X (t : Z) : Z := base d + slope d * t.

  Fixpoint mu_after (steps : nat) : Q :=
    match steps with
    | O => first d
    | S fewer => let x := X (least f + Z.of_nat fewer) in (mu_after fewer * x / (x + power d))%Q
    end.

  Definition mu (t : Z) : Q := mu_after (Z.to_nat (t - least f)).

  Hypotheses (Valid : is_decay = true) (Parts : 0 <= parts f) (Delay : 0 <= delay f) (Least : 0 <= least f).

  Lemma decay_facts : 0 <= first d /\ 0 <= power d <= slope d /\ forall t, least f <= t -> 0 < X t.
  Proof. unfold is_decay, X in *. rewrite !Bool.andb_true_iff in Valid. repeat split; nia. Qed.

  Lemma mu_step t : least f <= t -> (0 < X t /\ 0 <= power d /\ mu (t + 1) * (X t + power d) == mu t * X t)%Q.
  Proof.
    intros T. destruct decay_facts as (_ & [Power _] & Positive). specialize (Positive t T).
    apply whole_lt in Positive. apply whole_le in Power. repeat split; auto.
    unfold mu. replace (Z.to_nat (t + 1 - least f)) with (S (Z.to_nat (t - least f))) by lia. cbn [mu_after].
    replace (least f + Z.of_nat _) with t by lia. field. as_rationals. lra.
  Qed.

  Lemma mu_first : mu (least f) = first d.
  Proof. unfold mu. now rewrite Z.sub_diag. Qed.

  Lemma never_rises (g : Z -> Q) a b : a <= b -> (forall t, a <= t < b -> (g (t + 1)%Z <= g t)%Q) -> (g b <= g a)%Q.
  Proof.
    revert b. apply (Z.le_ind (fun b => (forall t, a <= t < b -> (g (t + 1)%Z <= g t)%Q) -> (g b <= g a)%Q)).
    - now intros ? ? ->.
    - intros _. lra.
    - intros b Order IH H. eapply Qle_trans; [apply H; lia|]. apply IH. intros. apply H. lia.
  Qed.

  Lemma mu_nonneg t : least f <= t -> (0 <= mu t)%Q.
  Proof.
    revert t. apply Z.le_ind; [now intros ? ? ->|rewrite mu_first; apply (whole_le 0), decay_facts|].
    intros t T IH. destruct (mu_step t T) as (? & ? & ?). unfold Z.succ. nra.
  Qed.

  Lemma mu_falls a b : least f <= a <= b -> (mu b <= mu a)%Q.
  Proof.
    intros Order. apply never_rises; [lia|]. intros t T.
    destruct (mu_step t ltac:(lia)) as (? & ? & ?). pose proof (mu_nonneg (t + 1) ltac:(lia)). nra.
  Qed.

  Definition pays (w t : Z) : Q := (mu t * margin f w t)%Q.

  Lemma pays_mono w more t : least f <= t -> w <= more -> (pays w t <= pays more t)%Q.
  Proof.
    intros T More. pose proof (mu_nonneg t T).
    pose proof (whole_le (margin f w t) (margin f more t) ltac:(unfold margin; nia)).
    unfold pays. nra.
  Qed.

  Lemma pays_step w t : least f <= t ->
    (fall w t <= 0 -> (pays w t <= pays w (t + 1))%Q) /\ (0 <= fall w t -> (pays w (t + 1) <= pays w t)%Q).
  Proof.
    intros T. destruct (mu_step t T) as (Positive & Power & Step). pose proof (mu_nonneg t T).
    assert (((pays w t - pays w (t + 1)) * (X t + power d) == mu t * fall w t)%Q) as Change.
    { unfold pays, fall. fold (X t).
      replace (margin f w (t + 1)) with (margin f w t - delay f) by (unfold margin; ring).
      apply (Qmult_comp _ _ (Qeq_refl (margin f w t - delay f)%Z)) in Step. as_rationals. lra. }
    split; intros Sign; apply whole_le in Sign; change (inject_Z 0) with 0%Q in Sign; nra.
  Qed.

  Lemma fall_mono w t more later : w <= more -> t <= later -> fall w t <= fall more later.
  Proof.
    intros More Later. destruct decay_facts as (_ & Power & _). unfold fall, margin.
    assert (0 <= (slope d - power d) * delay f * (later - t)) by (repeat apply Z.mul_nonneg_nonneg; lia).
    assert (0 <= power d * parts f * (more - w)) by (repeat apply Z.mul_nonneg_nonneg; lia). lia.
  Qed.

  (** * The table is close to them *)

  Fixpoint tabulates (t : Z) (table : list Z) : Prop :=
    match table with
    | [] => t = most f + 1
    | m :: rest => (m <= mu t <= (m + (most f - least f))%Z)%Q /\ tabulates (t + 1) rest
    end.

  Lemma multipliers_spec steps : forall t (m : Z), least f <= t -> t + Z.of_nat steps = most f ->
    (m <= mu t <= (m + (t - least f))%Z)%Q -> tabulates t (multipliers steps m (X t)).
  Proof.
    induction steps as [|steps IH]; intros t m T Steps Close;
      pose proof (whole_le t (most f) ltac:(lia)); (split; [as_rationals; lra|]); [cbn; lia|].
    replace (X t + slope d) with (X (t + 1)) by (unfold X; ring). apply IH; [lia|lia|].
    destruct (mu_step t T) as (Positive & Power & Step). apply whole_le in T as Lost.
    assert (Divisor : 0 < X t + power d) by (rewrite Zlt_Qlt; as_rationals; lra).
    pose proof (whole_le _ _ (Z.mul_div_le (m * X t) _ Divisor)) as Under.
    pose proof (whole_lt _ _ (Z.mul_succ_div_gt (m * X t) _ Divisor)) as Over.
    set (next := m * X t / _) in *. unfold Z.succ in Over. as_rationals.
    split; apply (Qmult_le_r _ _ (X t + power d)%Q); nra.
  Qed.

  Lemma product_up_spec t m rest s : tabulates t (m :: rest) -> (mu t * inject_Z s <= product_up m s)%Q.
  Proof.
    intros [Close _]. unfold product_up.
    destruct (Z.ltb_spec s 0) as [Sign|Sign]; [apply whole_lt in Sign|apply whole_le in Sign]; as_rationals; nra.
  Qed.

  (** * The line pays at least what the true quantile does *)

  Variables quantile welfare : Z.
  Hypotheses (Quantile : least f <= quantile <= most f) (Welfare : welfare <= quantile).

  Lemma upper_part_spec table : forall w best, least f <= w -> tabulates w table -> 0 <= best ->
    (quantile < w -> (pays welfare quantile <= best)%Q) ->
      above (welfare - w) (pays welfare quantile) (upper_part w best table).
  Proof.
    induction table as [|m rest IH]; [easy|]. intros w best W Table Best Earlier. cbn [upper_part].
    set (now := Z.max _ _).
    assert (Now : welfare <= w -> (pays welfare quantile <= now)%Q).
    { intros Within. pose proof (whole_le best now ltac:(lia)). apply whole_le in Best.
      change (inject_Z 0) with 0%Q in Best.
      destruct (Z_lt_le_dec quantile w) as [Passed|Ahead]; [specialize (Earlier Passed); lra|].
      pose proof (whole_le (product_up m (margin f w w)) now ltac:(lia)).
      pose proof (product_up_spec _ _ _ (margin f w w) Table).
      pose proof (whole_le (margin f welfare quantile) (margin f w w) ltac:(unfold margin; nia)).
      pose proof (mu_falls w quantile ltac:(lia)). pose proof (mu_nonneg quantile ltac:(lia)).
      unfold pays. destruct (Qlt_le_dec (margin f welfare quantile) 0); nra. }
    split; [intros; apply Now; lia|]. replace (welfare - w - 1) with (welfare - (w + 1)) by lia.
    apply IH; [lia|apply Table|lia|intros; apply Now; lia].
  Qed.

  (** The walk is at t, and nothing before it was better for the welfare w. *)
  Let walked (w t : Z) (table : list Z) : Prop :=
    least f <= t /\ table <> [] /\ tabulates t table /\ forall earlier, least f <= earlier < t -> fall w earlier <= 0.

  Lemma best_quantile_spec w table : forall t, walked w t table ->
    let (best, rest) := best_quantile w t table in walked w best rest /\ (best = most f \/ 0 <= fall w best).
  Proof.
    induction table as [|m [|next rest] IH]; intros t Walked; pose proof Walked as (T & Some & Table & Before);
      [easy| |].
    - split; auto. left. destruct Table as [_ Last]. cbn in Last. lia.
    - cbn [best_quantile]. destruct (Z.ltb_spec (fall w t) 0); [|auto]. apply IH.
      split; [lia|]. split; [easy|]. split; [apply Table|]. intros earlier E.
      destruct (Z.eq_dec earlier t) as [->|]; [lia|apply Before; lia].
  Qed.

  Lemma lower_part_spec count : forall w t table from_here, Z.of_nat count = w + 1 -> walked w t table ->
    above (welfare - (w + 1)) (pays welfare quantile) from_here ->
    above welfare (pays welfare quantile) (lower_part count w t table from_here).
  Proof.
    induction count as [|count IH]; intros w t table from_here Count Walked Above.
    { apply (above_mono _ _ _ _ _ Above); [lia|lra]. }
    cbn [lower_part]. apply best_quantile_spec in Walked. destruct (best_quantile w t table) as [best rest].
    destruct Walked as ((Best & Some & Table & Before) & After). apply IH; [lia| |].
    { repeat split; auto. intros earlier E. specialize (Before earlier E).
      pose proof (fall_mono (w - 1) earlier w earlier). lia. }
    split; [|apply (above_mono _ _ _ _ _ Above); [lia|lra]]. intros Within. destruct rest as [|m rest]; [easy|].
    eapply Qle_trans; [apply (pays_mono _ w); lia|]. eapply Qle_trans; [|apply (product_up_spec _ _ _ _ Table)].
    fold (pays w best). destruct (Z_le_gt_dec quantile best).
    - enough (- pays w best <= - pays w quantile)%Q by lra. apply (never_rises (fun t => - pays w t)%Q); auto.
      intros earlier E. apply Qopp_le_compat, pays_step, Before; lia.
    - apply (never_rises (pays w)); [lia|]. intros later L. apply pays_step; [lia|].
      pose proof (fall_mono w best w later). lia.
  Qed.

  Theorem decay_line_spec : above welfare (pays welfare quantile) decay_line.
  Proof.
    unfold decay_line. fold (X (least f)). set (table := multipliers _ _ _).
    assert (Table : tabulates (least f) table).
    { apply multipliers_spec; [lia|lia|]. rewrite mu_first. as_rationals. lra. }
    apply lower_part_spec; [lia| |].
    - repeat split; auto; try lia. unfold table. now destruct (Z.to_nat _).
    - replace (least f - 1 + 1) with (least f) by lia. apply upper_part_spec; auto; lia.
  Qed.
End Decay.
