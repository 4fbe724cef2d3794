(** Theorem F: a tree of splits on the stages' quantiles, with weighted cuts at each leaf. *)

Require Export Tailcert.Claims Tailcert.Paths Tailcert.Rewards.

(** The quantile of welfare after the stage of the value [at_value] is at most [mark], or is above it. *)
Record decision := { at_value : Q; mark : Q; is_under : bool }.

(** A tree is its nodes in preorder. A leaf has a ratio, and a list of cuts for each stage. *)
Inductive node := Split (v mark : Q) | Leaf (ratio : Q) (cuts : list (list cut)).

Record game := {
  whole : Z;         (* chances are counted in these parts of 1 *)
  tail : Z;          (* the risk or more, in parts *)
  precision : Z;
  counted : bool;    (* whether the sales are counted *)
  lot : nat;         (* the units in a lot. For any number of units, the number of lots *)
  steps : list Q;    (* the step of welfare in each stage *)
  tree : list node;
}.

Section Game.
  Variables (s : setting) (g : game).

  Let costs := sale_costs (about s).

  Definition round_of (v step : Q) : round :=
    if any_units s then share_round (hd 0 costs) (lot g) v step else whole_round costs (lot g) v step.

  (** * A leaf's box. Quantiles never fall from one stage to the next, so a decision also bounds other stages *)

  Fixpoint least_in (box : list decision) (r : round) (least : Z) : Z :=
    match box with
    | [] => least
    | d :: rest =>
        let least := least_in rest r least in
        let applies := negb (is_under d) && at_most (at_value d) (value r) in
        if applies then Z.max least (Qfloor (mark d / step r) + 1) else least
    end.

  Fixpoint most_in (box : list decision) (r : round) (most : Z) : Z :=
    match box with
    | [] => most
    | d :: rest =>
        let most := most_in rest r most in
        if is_under d && at_most (value r) (at_value d) then Z.min most (Qceiling (mark d / step r)) else most
    end.

  Definition frame_of (box : list decision) (ratio : Q) (r : round) : frame :=
    let aim := larger 0 (target (about s) ratio (value r) / step r) in
    {| parts := whole g; delay := whole g - tail g; need := Qfloor (tail g * aim);
       least := least_in box r (Qceiling aim);
       most := most_in box r (Qceiling (quick_surplus costs (value r) / step r)) |}.

  (** * A leaf closes if its box is empty, or if every plan earns less than 0 *)

  Definition top (r : round) : Z :=
    fold_right (fun gain total => Z.of_nat gain + total)%Z (Z.of_nat (S (cap s)) * Z.of_nat (bonus r))%Z (lot_gains r).

  (** Each round comes with its top, which is worked out once for all leaves. *)
  Fixpoint future_of (box : list decision) (ratio : Q) (last : round * Z) (rounds : list (round * Z))
      (cuts : list (list cut)) : future :=
    let lots := length (lot_gains (fst last)) in
    match rounds with
    | [] => at_the_end (counted g) lots (cap s) (step (fst last)) (Z.to_nat (snd last + 1))
    | (r, top) :: later =>
        let u := future_of box ratio (r, top) later (tl cuts) in
        earlier (counted g) lots r (reward_line (precision g) top (frame_of box ratio r) (hd [] cuts)) u
    end.

  Definition closes (rounds : list (round * Z)) (box : list decision) (ratio : Q) (cuts : list (list cut)) : bool :=
    if negb (at_most (bound s) ratio) then false
    else if existsb (fun r => let f := frame_of box ratio (fst r) in (most f <? least f)%Z) rounds then true
    else match rounds with
         | [] => false
         | first :: _ => (hd 0 (line_of (counted g) (future_of box ratio first rounds cuts) (S (cap s)) 0) <? 0)%Z
         end.

  (** [waiting] has the boxes that the rest of the tree must cover, in its order. *)
  Fixpoint leaf_jobs (rounds : list (round * Z)) (nodes : list node) (waiting : list (list decision)) : list job :=
    match nodes, waiting with
    | [], [] => []
    | Split v mark :: rest, box :: others =>
        leaf_jobs rounds rest ((Build_decision v mark true :: box) :: (Build_decision v mark false :: box) :: others)
    | Leaf ratio cuts :: rest, box :: others => (fun _ => closes rounds box ratio cuts) :: leaf_jobs rounds rest others
    | _, _ => [fun _ => false]
    end.

  Definition is_game : bool :=
    (0 <? whole g)%Z && (tail g <=? whole g)%Z && at_most (risk (about s)) (tail g / whole g) && (0 <? precision g)%Z &&
    Nat.leb 1 (lot g) && Nat.eqb (length (stages s)) (length (steps g)) &&
      forallb (fun step => negb (at_most step 0)) (steps g).

  Definition all_rounds : list (round * Z) :=
    map (fun stage => let r := round_of (fst stage) (snd stage) in (r, top r)) (combine (stages s) (steps g)).

  Definition game_jobs : list job := (fun _ => is_game) :: leaf_jobs all_rounds (tree g) [[]].

  (** * Soundness *)

  Hypotheses (Sensible : sensible s) (Game : is_game = true).
  Variable r : rival s.

  Let Random := is_random r.
  Let delta : Q := tail g / whole g.

  Lemma game_facts :
    (0 < whole g)%Z /\ (tail g <= whole g)%Z /\ (0 < precision g)%Z /\
    0 < risk (about s) <= delta /\ delta <= 1 /\ whole g * delta == tail g /\
    (1 <= lot g)%nat /\ length (stages s) = length (steps g) /\ forall step, In step (steps g) -> 0 < step.
  Proof.
    pose proof Game as H. unfold is_game in H. conditions H.
    rewrite !Z.ltb_lt, Z.leb_le, Nat.leb_le, Nat.eqb_eq, forallb_forall in H.
    destruct H as ((((((Whole & Tail) & ?) & ?) & ?) & ?) & Steps). pose proof (whole_lt _ _ Whole).
    pose proof (whole_le _ _ Tail).
    as_rationals. repeat split; auto; [apply Sensible|apply divided_le; lra|unfold delta; field; lra|].
    intros step I. apply Steps in I. now conditions I.
  Qed.

  Definition inside (box : list decision) : Prop :=
    Forall (fun d => is_under d = true <->
      quantile_le (draws r) delta (fun rule => gained r rule (at_value d)) (mark d)) box.

  Let in_whole_steps (one : round) (rule : strategy) : Z := Qceiling (gained r rule (value one) / step one).

  Lemma in_whole_steps_le one rule (n : Z) :
    0 < step one -> in_whole_steps one rule <= n <-> gained r rule (value one) <= n * step one.
  Proof. intros Step. unfold in_whole_steps. now rewrite <- Zle_Qle, ceiling_le, divided_le. Qed.

  Lemma most_in_spec box one : inside box -> 0 < step one ->
    quantile_le (draws r) delta (in_whole_steps one)
      (most_in box one (Qceiling (quick_surplus costs (value one) / step one))).
  Proof.
    intros Inside Step.
    assert (Rounded : forall rule x, gained r rule (value one) <= x ->
      in_whole_steps one rule <= Qceiling (x / step one)).
    { intros rule x H. apply in_whole_steps_le; auto. eapply Qle_trans; [apply H|].
      apply divided_le, Qle_ceiling; auto. }
    induction Inside as [|d rest Decided _ IH]; cbn [most_in].
    - apply quantile_le_top; auto; [apply game_facts|]. intros. apply Rounded, gained_bounds.
    - destruct (is_under d && _) eqn:Applies; auto. conditions Applies. destruct Applies as [Under Earlier].
      apply Z.min_case; auto. apply Decided in Under. apply (quantile_mono Random _ _ _ _ _ Under).
      intros rule _ H. apply Rounded. pose proof (gained_mono r rule _ _ Earlier). lra.
  Qed.

  Lemma least_in_spec box one least :
    inside box -> 0 < step one -> ~ quantile_le (draws r) delta (in_whole_steps one) (least - 1)%Z ->
    (least <= least_in box one least)%Z /\
      ~ quantile_le (draws r) delta (in_whole_steps one) (least_in box one least - 1)%Z.
  Proof.
    intros Inside Step Start. induction Inside as [|d rest Decided _ [More IH]]; cbn [least_in]; [split; auto; lia|].
    destruct (negb _ && _) eqn:Applies; auto. conditions Applies. destruct Applies as [Over Later]. split; [lia|].
    apply Z.max_case; auto. rewrite Z.add_simpl_r. intros Low. enough (is_under d = true) by congruence.
    apply Decided, (quantile_mono Random _ _ _ _ _ Low). intros rule _ H. apply in_whole_steps_le in H; auto.
    pose proof (gained_mono r rule _ _ Later).
    pose proof (Qmult_le_compat_r _ _ (step one) (Qfloor_le (mark d / step one))).
    assert (mark d / step one * step one == mark d) by (field; lra). lra.
  Qed.

  Lemma frame_spec box ratio one : inside box -> bound s <= ratio -> 0 < step one -> In (value one) (stages s) ->
    let f := frame_of box ratio one in
    (least f <= most f)%Z /\ forall top cuts,
      fair (draws r) (in_whole_steps one) (reward_line (precision g) top f cuts).
  Proof.
    intros Inside Ratio Step Stage f. destruct game_facts as (Whole & Tail & Precision & Risk & _ & Delta & _).
    pose proof (is_better r) as Better. set (aim := larger 0 (target (about s) ratio (value one) / step one)).
    assert (Reaches : reaches (draws r) delta (in_whole_steps one) aim).
    { apply (reaches_larger_risk Random _ _ _ _ Risk). assert (0 < / step one) by now apply Qinv_lt_0_compat.
      assert (Rounded : forall rule, gained r rule (value one) * / step one <= in_whole_steps one rule)
        by (intros; apply Qle_ceiling).
      unfold aim, larger. destruct (at_most _ _).
      - eapply (reaches_affine Random _ _ _ (/ step one) 0); [lra|lra|now apply (reaches_targets r (value one))| |].
        + intros rule _. specialize (Rounded rule). cbn beta. lra.
        + enough (target (about s) ratio (value one) <= target (about s) (Rival.ratio r) (value one))
          by (unfold Qdiv; nra).
          apply Qplus_le_l, Qle_shift_div_l; [lra|]. destruct (has_allowed_stages s Sensible _ Stage) as [_ Worth].
          assert (worth (about s) (value one) == worth (about s) (value one) / ratio * ratio) by (field; lra).
          set (share := _ / ratio) in *. assert (0 < share) by nra. nra.
      - apply reaches_zero; auto. intros rule _. specialize (Rounded rule).
        pose proof (gained_bounds r rule (value one)). nra. }
    destruct (least_in_spec box one (Qceiling aim) Inside Step) as [Least Lower].
    { intros Low. apply (reaches_quantile Random _ _ aim) in Low; auto; [|lra]. apply ceiling_le in Low. lia. }
    pose proof (most_in_spec box one Inside Step) as Upper. split.
    - destruct (quantile_between Random _ _ _ _ Lower Upper) as (t & [? ?] & _). eapply Z.le_trans; eauto.
    - intros top cuts. apply (reward_is_fair Random f _ delta aim); auto; cbn [f frame_of parts delay need least];
      fold aim.
      + lia.
      + pose proof (Qceiling_resp_le 0 aim (proj1 (larger_spec _ _))) as H. change (Qceiling 0) with 0%Z in H. lia.
      + as_rationals. lra.
      + rewrite Delta. apply Qfloor_le.
  Qed.

  Section Leaves.
    Variable fits : nat -> list Q -> Prop.

    Let playable (one : round * Z) : Prop := pays_enough (scale r) fits (fst one) /\ In (value (fst one)) (stages s).

    Lemma future_spec box ratio rounds : inside box -> bound s <= ratio -> Forall playable rounds -> forall last cuts,
      exists reward, 0 <= mean (draws r) reward /\ forall rule,
        bounds (counted g) (scale r) fits (gained r rule) (future_of box ratio last rounds cuts)
          (map (fun one => value (fst one)) rounds) (reward rule).
    Proof.
      intros Inside Ratio. induction 1 as [|[one top] later [Pays Stage] _ IH]; intros last cuts.
      { exists (fun _ => 0). rewrite mean_const by auto. split; [lra|]. intros. apply at_the_end_spec. }
      destruct (IH (one, top) (tl cuts)) as (rest & RestMean & Rest). pose proof (proj1 Pays) as Step.
      destruct (proj2 (frame_spec box ratio one Inside Ratio Step Stage) top (hd [] cuts)) as (now & NowMean & Now).
      exists (fun rule => now rule + rest rule). split; [now apply mean_summed|]. intros rule.
      apply earlier_spec; auto; [apply gained_bounds|]. intros start Start.
      apply (above_mono _ _ _ _ _ (Now rule)); [|lra]. rewrite Zle_Qle. now apply in_whole_steps_le.
    Qed.

    Variable rounds : list (round * Z).
    Hypotheses (Rounds : Forall playable rounds) (Values : map (fun one => value (fst one)) rounds = stages s).
    Hypothesis Fits : fits 0%nat (stock r).

    Lemma closes_spec box ratio cuts : closes rounds box ratio cuts = true -> ~ inside box.
    Proof.
      unfold closes. decided (bound s) ratio; [|easy]. cbn [negb]. intros Closes Inside.
      destruct (existsb _ _) eqn:Empty.
      { apply existsb_exists in Empty as (one & One & Empty). apply Z.ltb_lt in Empty.
        destruct (proj1 (Forall_forall _ _) Rounds one One) as [[Step _] Stage].
        destruct (frame_spec box ratio (fst one)); auto. lia. }
      pose proof (future_spec box ratio rounds Inside ltac:(assumption) Rounds) as Future. rewrite Values in Future.
      destruct rounds as [|first later]; [easy|]. destruct (Future first cuts) as (reward & Mean & Bounds).
      apply Z.ltb_lt, whole_lt in Closes. set (l := line_of _ _ _ _) in Closes.
      enough (mean (draws r) reward <= hd 0%Z l) by (as_rationals; lra).
      rewrite <- (mean_const _ Random (hd 0%Z l)). apply mean_le; auto. intros rule Rule.
      specialize (Bounds rule 0 _ _ _ Fits (has_plans r rule Rule) 0%Z ltac:(as_rationals; lra)). fold l in Bounds.
      destruct l; [now apply Qlt_irrefl in Closes|now apply Bounds].
    Qed.

    Lemma leaf_jobs_spec nodes :
      forall waiting, all_pass (leaf_jobs rounds nodes waiting) = true -> Forall (fun box => ~ inside box) waiting.
    Proof.
      induction nodes as [|[v mark|ratio cuts] rest IH]; intros [|box others] H; auto; try discriminate.
      - apply IH in H. apply Forall_cons_iff in H as [Under H]. apply Forall_cons_iff in H as [Over H].
        constructor; auto.
        intros Inside. apply Over. constructor; auto. split; [easy|]. intros Low. exfalso. apply Under. now constructor.
      - apply andb_true_iff in H as [Closes H]. constructor; eauto using closes_spec.
    Qed.
  End Leaves.

  Lemma some_lots : exists fits, fits 0%nat (stock r) /\ forall v step, 0 < step ->
    pays_enough (scale r) fits (round_of v step).
  Proof.
    assert (Lot : (1 <= lot g)%nat) by apply game_facts.
    pose proof (is_stocked r) as Stock. unfold stocked, round_of, costs in *. destruct (any_units s).
    - destruct Stock as (cost & k & Units & -> & -> & ->). exists (share_fits cost k (lot g)).
      split; [exists k; split; auto; lia|intros; now apply shares_pay].
    - destruct Stock as [-> ->]. exists (whole_fits (sale_costs (about s)) (lot g)).
      split; [exists 0%nat; split; auto; lia|intros; apply whole_pays; auto; apply Sensible].
  Qed.

  Lemma tree_spec : all_pass (leaf_jobs all_rounds (tree g) [[]]) = true -> False.
  Proof.
    destruct some_lots as (fits & Fits & Pays). destruct game_facts as (_ & _ & _ & _ & _ & _ & _ & Length & Steps).
    assert (Value : forall v step, value (round_of v step) = v)
      by (intros; unfold round_of; now destruct (any_units s)).
    intros H. apply (leaf_jobs_spec fits) in H; auto.
    - apply (Forall_inv H). constructor.
    - apply Forall_map, Forall_forall. intros [v step] I. cbn [fst snd]. rewrite Value.
      split; [apply Pays, Steps, (in_combine_r _ _ _ _ I)|apply (in_combine_l _ _ _ _ I)].
    - unfold all_rounds. rewrite map_map. rewrite <- (firsts_of_combine _ _ Length) at 2. apply map_ext. intros.
      apply Value.
  Qed.
End Game.

Theorem game_jobs_are_sound s g : sensible s -> all_pass (game_jobs s g) = true -> rival s -> False.
Proof. intros Sensible H r. apply andb_true_iff in H as [Game H]. now apply (tree_spec s g). Qed.
