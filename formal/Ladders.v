(** A mixture of ladders is an online algorithm, with the same welfare and CVaR. So both sides speak of one class. *)

Require Export Tailcert.Online Tailcert.Sums.

(** The price that a ladder posts after the buyers that it has seen. *)
Fixpoint follow (prices costs seen : list Q) {struct seen} : option Q :=
  match prices, costs with
  | price :: next_prices, cost :: next_costs =>
      if Qlt_le_dec price cost then None
      else match seen with
           | [] => Some price
           | value :: later =>
               if Qlt_le_dec value price then follow prices costs later else follow next_prices next_costs later
           end
  | _, _ => None
  end.

Definition as_strategy (p : problem) (rungs : ladder) : strategy := follow (unit_prices rungs) (sale_costs p).

Definition as_algorithm (p : problem) (design : mixture) : algorithm :=
  map (fun draw => (fst draw, as_strategy p (snd draw))) design.

(** The units' prices, up to where the ladder closes. *)
Fixpoint open_prices (prices costs : list Q) : list Q :=
  match prices, costs with
  | price :: next_prices, cost :: next_costs =>
      if Qlt_le_dec price cost then [] else price :: open_prices next_prices next_costs
  | _, _ => []
  end.

Definition has_few_changes (p : problem) (cap : nat) (design : mixture) : bool :=
  forallb (fun draw => Nat.leb (changes (open_prices (unit_prices (snd draw)) (sale_costs p))) cap) design.

Lemma run_ext buyers : forall rule other costs,
  (forall seen, rule seen = other seen) -> run rule costs buyers = run other costs buyers.
Proof.
  induction buyers as [|value later IH]; intros rule other costs Same; [reflexivity|].
  cbn. rewrite Same. destruct costs, (other []); auto. branches; f_equal; apply IH; intros; apply Same.
Qed.

Lemma run_follow prices costs buyers :
  run (follow prices costs) costs buyers =
  match buyers, prices, costs with
  | value :: later, price :: next_prices, cost :: next_costs =>
      if Qlt_le_dec price cost then []
      else if Qlt_le_dec value price then (price, 0) :: run (follow prices costs) costs later
      else (price, value - cost) :: run (follow next_prices next_costs) next_costs later
  | _, _, _ => []
  end.
Proof.
  destruct buyers as [|value later], prices as [|price prices], costs as [|cost costs]; try reflexivity.
  cbn [run follow]. destruct (Qlt_le_dec price cost); [reflexivity|].
  destruct (Qlt_le_dec value price); f_equal; apply run_ext; intros seen; unfold after; cbn; branches; auto; lra.
Qed.

Theorem welfare_agrees p rungs buyers : strategy_welfare p (as_strategy p rungs) buyers == welfare p rungs buyers.
Proof.
  apply Qplus_inj_l. unfold as_strategy. generalize (unit_prices rungs) (sale_costs p).
  induction buyers as [|value later IH]; intros prices costs; [reflexivity|].
  rewrite run_follow. destruct prices, costs; try reflexivity.
  cbn [gain]. branches; [reflexivity| |]; rewrite <- IH; unfold sum; cbn [map fold_right snd]; lra.
Qed.

Theorem cvar_agrees p design buyers t :
  algorithm_cvar_at p (as_algorithm p design) buyers t == cvar_at p design buyers t.
Proof.
  unfold algorithm_cvar_at, cvar_at, mean, as_algorithm. rewrite !map_map.
  apply Qminus_comp; [reflexivity|]. do 2 (apply Qdiv_comp; [|reflexivity]).
  apply total_eq. intros draw _. cbn [fst snd]. now rewrite welfare_agrees.
Qed.

Lemma changes_cons price next later :
  changes (price :: next :: later) = ((if Qeq_dec price next then 0 else 1) + changes (next :: later))%nat.
Proof. reflexivity. Qed.

(** The earlier price is there for the induction. *)
Lemma follow_changes buyers : forall earlier prices costs,
  (changes (earlier :: map fst (run (follow prices costs) costs buyers)) <=
    changes (earlier :: open_prices prices costs))%nat.
Proof.
  induction buyers as [|value later IH]; intros earlier prices costs; [apply Nat.le_0_l|].
  rewrite run_follow. destruct prices as [|price rest], costs as [|cost unsold]; try apply Nat.le_0_l.
  pose proof (IH price (price :: rest) (cost :: unsold)) as Refused. pose proof (IH price rest unsold) as Sold.
  cbn [open_prices] in *. destruct (Qlt_le_dec price cost); [apply Nat.le_0_l|].
  rewrite changes_cons in Refused. destruct (Qeq_dec price price); [|lra].
  branches; cbn [map fst]; rewrite !changes_cons; lia.
Qed.

Theorem mixture_is_online p cap design ratio : competitive p design ratio -> has_few_changes p cap design = true ->
  online p cap (as_algorithm p design) /\ meets p (as_algorithm p design) ratio.
Proof.
  intros (_ & Ratio & Some & Weights & Buyers) Few. repeat split; auto.
  - now destruct design.
  - apply Forall_map, Weights.
  - intros rule buyers Rule _. unfold as_algorithm in Rule. rewrite map_map in Rule.
    apply in_map_iff in Rule as (draw & <- & Draw).
    unfold has_few_changes in Few. rewrite forallb_forall in Few. apply Few, Nat.leb_le in Draw.
    eapply Nat.le_trans; [|apply Draw]. unfold posted, as_strategy. cbn [snd]. clear.
    generalize (unit_prices (snd draw)) (sale_costs p). intros prices costs.
    pose proof (follow_changes buyers (hd 0 prices) prices costs) as H.
    assert (forall price later, changes later <= changes (price :: later))%nat as Longer.
    { intros price [|next later]; [reflexivity|]. rewrite changes_cons. lia. }
    eapply Nat.le_trans; [apply Longer|]. eapply Nat.le_trans; [apply H|].
    destruct prices as [|price rest], costs; try apply Nat.le_0_l. cbn [hd open_prices]. branches; [reflexivity|].
    rewrite changes_cons. destruct (Qeq_dec price price); [reflexivity|lra].
  - intros buyers Allowed. destruct (Buyers buyers Allowed) as [t T]. exists t. now rewrite cvar_agrees.
Qed.

Corollary mixture_is_upper_bound p cap design ratio :
  competitive p design ratio -> has_few_changes p cap design = true -> upper_bound p cap ratio.
Proof. intros. eexists. now apply (mixture_is_online p cap design). Qed.
