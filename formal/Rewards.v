(** Lemma F: a rival's mean reward from any cut is at least 0. And the reward of all of a stage's cuts, as one line. *)

Require Export Tailcert.Cuts.

Inductive cut := Step (weight : Z) | Decay (d : decay).

(** An invalid cut gives the empty line, with which no leaf closes. *)
Definition cut_line (f : frame) (c : cut) : line :=
  match c with
  | Step weight =>
      if (weight <? 0)%Z then []
      else repeat (- weight * delay f)%Z (Z.to_nat (least f)) ++
           repeat (weight * (parts f - delay f))%Z (Z.to_nat (most f - least f + 1))
  | Decay d => if is_decay f d then decay_line f d else []
  end.

(** Cuts are valid at any scale. A certificate gives them [precision] times too large, so that rounding loses little. *)
Definition reward_line (precision top : Z) (f : frame) (cuts : list cut) : line :=
  match cuts with
  | [] => repeat 0%Z (Z.to_nat (top + 1))
  | c :: others =>
      let summed := fold_right (fun other => added (cut_line f other)) (cut_line f c) others in
      padded (most f) (Z.to_nat (top - most f)) (map (divided_up precision) summed)
  end.

Section Fair.
  Context {A : Type} {draws : list (Q * A)} (Random : random draws).

  (** The line pays each draw, at its welfare X or more, at least some reward whose mean is not negative. *)
  Definition fair (X : A -> Z) (l : line) : Prop :=
    exists reward, 0 <= mean draws reward /\ forall a, above (X a) (reward a) l.

  Lemma fair_zeros X n : fair X (repeat 0%Z n).
  Proof. exists (fun _ => 0). rewrite mean_const by auto. split; [lra|]. intros. apply above_constant, Qle_refl. Qed.

  Lemma mean_scaled c (Y : A -> Q) : 0 <= c -> 0 <= mean draws Y -> 0 <= mean draws (fun a => c * Y a).
  Proof. intros C H. by_draws Random 0 [(1, fun a => c * Y a); (- c, Y)]; [intros; lra|nra]. Qed.

  Lemma mean_summed (Y Z : A -> Q) : 0 <= mean draws Y -> 0 <= mean draws Z -> 0 <= mean draws (fun a => Y a + Z a).
  Proof. intros. by_draws Random 0 [(1, fun a => Y a + Z a); (-1, Y); (-1, Z)]; [intros; lra|lra]. Qed.

  Variables (f : frame) (X : A -> Z) (delta target : Q).
  Hypotheses (Parts : (0 < parts f)%Z) (Delay : (0 <= delay f)%Z) (Least : (0 <= least f)%Z).
  Hypothesis Delta : parts f * delta == (parts f - delay f)%Z.
  Hypothesis Need : need f <= parts f * delta * target.
  Hypothesis Reaches : reaches draws delta X target.

  Lemma lemma_F (t : Z) c : (least f <= t <= most f)%Z ->
    quantile_le draws delta X t -> ~ quantile_le draws delta X (t - 1)%Z ->
      fair (fun a => Z.min (X a) t) (cut_line f c).
  Proof.
    intros Within Upper Lower. pose proof (whole_lt _ _ Parts) as Whole. destruct c as [weight|d]; cbn [cut_line].
    - destruct (Z.ltb_spec weight 0) as [|Weight]; [apply (fair_zeros _ 0)|].
      exists (fun a => weight * (parts f * (1 - one_if_le (X a) (t - 1)%Z) - delay f)). split.
      + apply mean_scaled; [now apply (whole_le 0)|]. apply Qnot_le_lt in Lower. unfold chance_le in Lower.
        by_draws Random (parts f - delay f)
          [(1, fun a => parts f * (1 - one_if_le (X a) (t - 1)%Z) - delay f);
            (inject_Z (parts f), fun a => one_if_le (X a) (t - 1)%Z)];
          [intros; lra|].
        set (chance := mean draws (fun a => one_if_le _ _)) in *. set (paid := mean _ _) in *. as_rationals. nra.
      + intros a. apply whole_le in Weight. apply above_repeat.
        * intros Low. pose proof (whole_le (X a) (t - 1) ltac:(lia)). cases; as_rationals; nra.
        * apply above_constant. cases; as_rationals; nra.
    - destruct (is_decay f d) eqn:Valid; [|apply (fair_zeros _ 0)].
      exists (fun a => pays f d (Z.min (X a) t) t). split; [|intros; apply decay_line_spec; auto; lia].
      apply mean_scaled; [apply mu_nonneg; auto; lia|].
      pose proof (reaches_at_quantile Random _ _ _ _ Reaches Upper Lower) as Cvar. unfold shortfall_below in Cvar.
      by_draws Random (parts f * t - need f - delay f * t)
        [(1, fun a => inject_Z (margin f (Z.min (X a) t) t)); (inject_Z (parts f), fun a => positive_part (t - X a))].
      + intros a _. unfold margin. destruct (Z.min_spec (X a) t) as [[_ ->]|[_ ->]]; as_rationals; extremes; nra.
      + apply (Qmult_le_l _ _ _ Whole) in Cvar. apply (Qmult_comp _ _ (Qeq_refl t)) in Delta. as_rationals. lra.
  Qed.

  Theorem reward_is_fair precision top cuts : (0 < precision)%Z ->
    ~ quantile_le draws delta X (least f - 1)%Z -> quantile_le draws delta X (most f) ->
      fair X (reward_line precision top f cuts).
  Proof.
    intros Precision Lower Upper. destruct cuts as [|c others]; [apply fair_zeros|]. cbn [reward_line].
    destruct (quantile_between Random _ _ _ _ Lower Upper) as (t & Within & At & Before).
    set (summed := fold_right _ _ _). assert (fair (fun a => Z.min (X a) t) summed) as (reward & Mean & Above).
    { unfold summed. induction others as [|other others (rest & Mean & Above)]; [now apply lemma_F|].
      destruct (lemma_F t other Within At Before) as (own & OwnMean & OwnAbove).
      exists (fun a => own a + rest a). split; [now apply mean_summed|]. intros. now apply above_added. }
    exists (fun a => / precision * reward a). split.
    - apply mean_scaled; auto. apply Qinv_le_0_compat, (whole_le 0). lia.
    - intros a. eapply (above_mono _ (Z.min (X a) t)); [|lia|apply Qle_refl].
      apply above_padded; [lia|]. now apply above_divided.
  Qed.
End Fair.

Arguments fair {A} draws.
