(** The greatest reward that any plan earns, by dynamic programming from the last stage to the first.

    Each table is compared with true plans, and not with a game on the grid. So the recursion's short cuts need no
    lemmas of their own: a line bounds every plan with that welfare or less, and no stage is skipped. *)

Require Export Tailcert.Lines Tailcert.Lots.

(** A line for each number of lots sold. *)
Definition table := list line.

(** The most reward that is still to come. *)
Record future := {
  unit_step : Q;        (* what one step of its lines is worth *)
  sold_out : line;      (* with no sale left *)
  layers : list table;  (* with 1, 2, ... sales left. If they are not counted, one layer serves for any number *)
}.

(** In the middle of a sale that ends in this table: stop here, or sell one more lot. *)
Fixpoint selling (gains : list nat) (t : table) : table :=
  match t, gains with
  | l :: rest, gain :: next_gains => let more := selling next_gains rest in higher l (skipn gain (hd [] more)) :: more
  | _, _ => t
  end.

Lemma selling_spec goal gains : forall t used lots start, (used + lots <= length gains)%nat ->
  above (start + Z.of_nat (list_sum (firstn lots (skipn used gains)))) goal (nth (used + lots) t []) ->
  above start goal (nth used (selling gains t) []).
Proof.
  induction gains as [|gain gains IH]; intros [|l rest] used lots start Room H;
    [now destruct used| |now destruct used|].
  - cbn in Room. assert (used = 0 /\ lots = 0)%nat as [-> ->] by lia. now rewrite Z.add_0_r in H.
  - cbn [length] in Room. destruct used; [|apply (IH _ _ lots); [lia|apply H]].
    cbn [selling nth]. apply above_higher. destruct lots; [left; now rewrite Z.add_0_r in H|right]. apply above_skipn.
    specialize (IH rest 0%nat lots). destruct (selling gains rest); [easy|].
    apply IH; [lia|]. apply (above_mono _ _ _ _ _ H); [|lra].
    unfold list_sum. cbn [skipn firstn fold_right]. lia.
Qed.

Fixpoint either (bonus : nat) (waiting sale : table) : table :=
  match waiting, sale with
  | l :: waiting, sold :: sale => higher l (skipn bonus sold) :: either bonus waiting sale
  | _, _ => []
  end.

Lemma either_spec bonus start goal waiting : forall sale used,
  above start goal (nth used waiting []) \/ above (start + Z.of_nat bonus) goal (nth used sale []) ->
  above start goal (nth used (either bonus waiting sale) []).
Proof.
  induction waiting as [|l waiting IH]; intros [|sold sale] [|used] H; try easy; [|now apply IH].
  apply above_higher. destruct H; auto using above_skipn.
Qed.

Definition may_sell (r : round) (waiting after_sale : table) : table :=
  either (bonus r) waiting (selling (lot_gains r) after_sale).

Fixpoint each_may_sell (r : round) (fewer : table) (some : list table) : list table :=
  match some with [] => [] | t :: more => may_sell r t fewer :: each_may_sell r t more end.

(** The line in the steps of an earlier round, which are [factor] times smaller, and with that round's reward. *)
Definition rewarded (factor : Z) (reward l : line) : line :=
  if (factor <? 1)%Z then [] else added reward (if (factor =? 1)%Z then l else refined factor 0 reward l).

Definition bounds_from (step welfare goal : Q) (l : line) : Prop := forall start :
  Z, welfare <= start * step -> above start goal l.

Lemma rewarded_spec fine coarse welfare now later reward l : 0 < fine -> 0 <= welfare ->
  bounds_from fine welfare now reward -> bounds_from coarse welfare later l ->
  bounds_from fine welfare (now + later) (rewarded (Qfloor (coarse / fine)) reward l).
Proof.
  intros Fine Welfare Now Later start Start. unfold rewarded. pose proof (Qfloor_le (coarse / fine)) as Factor.
  set (factor := Qfloor _) in *. destruct (Z.ltb_spec factor 1) as [|Positive]; [easy|]. apply above_added; auto.
  assert (Steps : factor * fine <= coarse).
  { apply (Qmult_le_r _ _ _ Fine) in Factor. now rewrite (Qmult_comm (_ / _)), Qmult_div_r in Factor by lra. }
  destruct (divided_up_spec factor start ltac:(lia)) as [Under Over]. set (rough := divided_up _ _) in *.
  assert (Rough : above rough later l).
  { assert (0 <= start)%Z by (rewrite Zle_Qle; as_rationals; nra). pose proof (whole_le 0 rough ltac:(nia)).
    apply Later. apply whole_le in Over. as_rationals. nra. }
  destruct (Z.eqb_spec factor 1); [apply (above_mono _ _ _ _ _ Rough); [nia|lra]|].
  apply above_refined with (coarse := rough); auto; lia.
Qed.

Section Recursion.
  Variables (counted : bool) (lots : nat).

  Definition earlier (r : round) (reward : line) (later : future) : future :=
    let advanced := rewarded (Qfloor (unit_step later / step r)) reward in
    let finished := advanced (sold_out later) in
    let waiting := map (map advanced) (layers later) in
    Build_future (step r) finished
      (if counted then each_may_sell r (repeat finished (S lots)) waiting else map (fun t => may_sell r t t) waiting).

  (** After the last stage, whose lines have this [width], nothing is to come. The first state is the only one with
      all sales left. *)
  Definition at_the_end (cap : nat) (step : Q) (width : nat) : future :=
    let zeros := repeat 0%Z width in
    let t := repeat zeros (S lots) in
    Build_future step zeros (if counted then repeat t cap ++ [[[0%Z]]] else [t]).

  Definition line_of (u : future) (sales used : nat) : line :=
    if counted then match sales with O => sold_out u | S fewer => nth used (nth fewer (layers u) []) [] end
    else nth used (nth 0 (layers u) []) [].

  Variables (scale : Q) (fits : nat -> list Q -> Prop) (W : Q -> Q).

  (** Wherever the plan W is before these stages, the line for that state is at least [goal]. *)
  Definition bounds (u : future) (stages : list Q) (goal : Q) : Prop :=
    forall held sales used unsold, fits used unsold -> plan scale W held sales unsold stages ->
      bounds_from (unit_step u) held goal (line_of u sales used).

  Lemma nth_satisfies {A} (P : A -> Prop) none l n : P none -> Forall P l -> P (nth n l none).
  Proof.
    intros None All. destruct (nth_in_or_default n l none) as [I| ->]; auto. rewrite Forall_forall in All. auto.
  Qed.

  Lemma repeat_satisfies {A} (P : A -> Prop) x n : P x -> Forall P (repeat x n).
  Proof. induction n; constructor; auto. Qed.

  Lemma at_the_end_spec cap step width : bounds (at_the_end cap step width) [] 0.
  Proof.
    intros held sales used unsold _ _ start _. pose proof (fun n => above_constant start 0 0 n (Qle_refl 0)) as Zeros.
    assert (Layers : Forall (Forall (above start 0)) (layers (at_the_end cap step width))).
    { cbn [at_the_end layers]. destruct counted; [apply Forall_app; split|]; auto using repeat_satisfies.
      repeat constructor. intros. apply Qle_refl. }
    unfold line_of. destruct counted at 1; [destruct sales; [apply Zeros|]|];
      (apply nth_satisfies; [easy|apply nth_satisfies; auto]).
  Qed.

  Lemma each_may_sell_spec r some : forall fewer n,
    nth n (each_may_sell r fewer some) [] = may_sell r (nth n some []) (nth n (fewer :: some) []).
  Proof. induction some as [|t more IH]; intros fewer [|n]; try reflexivity. apply IH. Qed.

  Lemma nth_mapped {A B} (g : list A -> list B) n l : g [] = [] -> nth n (map g l) [] = g (nth n l []).
  Proof. intros <-. apply map_nth. Qed.

  Lemma rewarded_nil factor reward : rewarded factor reward [] = [].
  Proof. unfold rewarded. now destruct (factor <? 1)%Z, (factor =? 1)%Z, reward. Qed.

  Theorem earlier_spec r reward u stages now later : pays_enough scale fits r -> 0 <= W (value r) ->
    bounds_from (step r) (W (value r)) now reward -> bounds u stages later ->
    bounds (earlier r reward u) (value r :: stages) (now + later).
  Proof.
    intros [Step Pays] Welfare Now Later held sales used unsold Fits Plan start Start. cbn [earlier unit_step] in Start.
    unfold earlier, line_of. cbn [sold_out layers]. set (advanced := rewarded _ reward).
    assert (Next : forall sales used unsold, fits used unsold -> plan scale W (W (value r)) sales unsold stages ->
                   bounds_from (step r) (W (value r)) (now + later) (advanced (line_of u sales used))).
    { intros. apply rewarded_spec; eauto. }
    assert (Entry : forall n used,
      nth used (nth n (map (map advanced) (layers u)) []) [] = advanced (nth used (nth n (layers u) []) [])).
    { intros. rewrite (nth_mapped (map advanced)) by auto. apply (nth_mapped advanced), rewarded_nil. }
    set (waiting := map (map advanced) (layers u)) in *. unfold line_of in Next.
    destruct Plan as [[Same Plan]|(n & fewer & -> & Sale & Plan)].
    - specialize (Next _ _ _ Fits Plan start ltac:(lra)).
      destruct counted; [destruct sales; auto; rewrite each_may_sell_spec|rewrite (nth_mapped (fun t => may_sell r t t))
        by auto];
        apply either_spec; left; now rewrite Entry.
    - destruct (Pays used unsold n Fits) as (filled & Room & Fits' & Paid). set (gain := list_sum _) in Paid.
      specialize (Next _ _ _ Fits' Plan (start + Z.of_nat (bonus r) + Z.of_nat gain)%Z).
      rewrite Nat2Z.inj_add in Paid. specialize (Next ltac:(as_rationals; lra)).
      destruct counted; [rewrite each_may_sell_spec|rewrite (nth_mapped (fun t => may_sell r t t)) by auto];
        apply either_spec; right; apply (selling_spec _ _ _ _ filled); auto; fold gain; [destruct fewer|].
      + apply nth_satisfies; [easy|]. now apply repeat_satisfies.
      + cbn [nth]. now rewrite Entry.
      + now rewrite Entry.
  Qed.
End Recursion.
