(** Selling in lots, with each lot's gain rounded up to whole steps. That only helps a plan. *)

Require Export Tailcert.Rival.

(** One stage of the game on a grid of welfare. A sale is paid its lots' gains, and the bonus. *)
Record round := { value : Q; step : Q; lot_gains : list nat; bonus : nat }.

(** [fits used unsold] says that the sales so far have filled at least [used] lots. *)
Definition pays_enough (scale : Q) (fits : nat -> list Q -> Prop) (r : round) : Prop :=
  0 < step r /\ forall used unsold n, fits used unsold -> exists lots,
    (used + lots <= length (lot_gains r))%nat /\ fits (used + lots)%nat (skipn n unsold) /\
    surplus (firstn n unsold) (value r) / scale <=
      Z.of_nat (bonus r + list_sum (firstn lots (skipn used (lot_gains r)))) * step r.

Definition in_steps (step x : Q) : nat := Z.to_nat (Qceiling (x / step)).

Lemma in_steps_spec step x : 0 < step -> x <= Z.of_nat (in_steps step x) * step.
Proof. intros Step. apply divided_le, ceiling_le; auto. unfold in_steps. lia. Qed.

Lemma skipn_twice {A} m n (l : list A) : skipn n (skipn m l) = skipn (m + n) l.
Proof. revert l. induction m; intros [|]; cbn; auto using skipn_nil. Qed.

Lemma sale_fits {A} n (l : list A) : exists m, (m <= length l)%nat /\ firstn n l = firstn m l /\ skipn n l = skipn m l.
Proof.
  destruct (le_lt_dec n (length l)); [now exists n|]. exists (length l).
  now rewrite !firstn_all2, !skipn_all2 by lia.
Qed.

Lemma seq_part skipped taken : forall start count, (skipped + taken <= count)%nat ->
  firstn taken (skipn skipped (seq start count)) = seq (start + skipped) taken.
Proof.
  induction skipped as [|skipped IH]; intros start count Room.
  - rewrite Nat.add_0_r. revert start count Room.
    induction taken as [|taken IH]; intros start [|count] Room; auto; [lia|].
    cbn. f_equal. apply IH. lia.
  - destruct count; [lia|]. cbn [seq skipn]. rewrite IH by lia. f_equal. lia.
Qed.

(** * Lots of whole units *)

Section Whole.
  Variables (costs : list Q) (lot : nat) (v : Q).

  Let block (start n : nat) : Q := surplus (firstn n (skipn start costs)) v.

  (** A lot is paid as the cheapest units that it could be, and the units beyond whole lots as the first ones. *)
  Definition whole_round (step : Q) : round :=
    let gain start n := in_steps step (quick_surplus (firstn n (skipn start costs)) v) in
    Build_round v step (map (fun used => gain (used * lot) lot) (seq 0 (length costs / lot)))%nat
      (gain 0 (lot - 1))%nat.

  Definition whole_fits (used : nat) (unsold : list Q) : Prop :=
    exists sold, (used * lot <= sold <= length costs)%nat /\ unsold = skipn sold costs.

  Hypotheses (Costs : rising costs) (Lot : (1 <= lot)%nat).

  Lemma block_parts start n more : block start (n + more) == block start n + block (start + n) more.
  Proof.
    unfold block, surplus. rewrite <- total_app, <- skipn_twice. generalize (skipn start costs).
    intros l. enough (firstn (n + more) l = firstn n l ++ firstn more (skipn n l)) as -> by reflexivity.
    revert l. induction n; intros [|]; cbn; rewrite ?firstn_nil; f_equal; auto.
  Qed.

  Lemma block_cheaper start later n : (start <= later)%nat -> block later n <= block start n.
  Proof.
    induction 1 as [|later _ IH]; [lra|]. eapply Qle_trans; [|apply IH]. unfold block, surplus.
    rewrite <- Nat.add_1_r, <- skipn_twice. destruct (rising_split later costs Costs) as (_ & Rising & _).
    clear IH. revert n. induction Rising as [|cost rest _ IH Dearer]; intros [|n]; try apply Qle_refl.
    destruct rest as [|next rest]; [apply surplus_nonneg|]. specialize (IH n). apply Forall_inv in Dearer.
    cbn [skipn] in *. rewrite (firstn_cons n next), (firstn_cons n cost). sums. revert IH Dearer. clear. intros. linear.
  Qed.

  Lemma whole_pays step : 0 < step -> pays_enough 1 whole_fits (whole_round step).
  Proof.
    intros Step. split; auto. intros used unsold n (sold & Sold & ->).
    destruct (sale_fits n (skipn sold costs)) as (m & Room & -> & ->). rewrite skipn_length in Room.
    pose proof (Nat.div_mod m lot ltac:(lia)) as Parts. pose proof (Nat.mod_upper_bound m lot ltac:(lia)) as Beyond.
    set (lots := (m / lot)%nat) in *. set (extra := (m mod lot)%nat) in *. clearbody lots extra.
    assert (Within : (used + lots <= length costs / lot)%nat) by (apply Nat.div_le_lower_bound; lia).
    exists lots. cbn [whole_round lot_gains bonus value Lots.step]. rewrite map_length, seq_length. repeat split; auto.
    { exists (sold + m)%nat. split; [lia|apply skipn_twice]. }
    set (gain := fun used => in_steps step _). apply divided_le; [lra|]. fold (block sold m).
    assert (Paid : forall count start,
      block (start * lot) (count * lot) <= Z.of_nat (list_sum (map gain (seq start count))) * step).
    { induction count as [|count IH]; intros start; [change (0 <= 0 * step); lra|]. specialize (IH (S start)).
      assert (block (start * lot) lot <= Z.of_nat (gain start) * step)
        by (unfold block; rewrite <- quick_surplus_spec; now apply in_steps_spec).
      cbn [seq map Nat.mul] in *. rewrite block_parts, (Nat.add_comm (start * lot)).
      change (list_sum (?a :: ?l)) with (a + list_sum l)%nat. rewrite Nat2Z.inj_add. as_rationals. lra. }
    rewrite skipn_map, firstn_map, seq_part by lia. cbn [Nat.add].
    replace m with (lots * lot + extra)%nat by lia. rewrite block_parts, Nat2Z.inj_add. as_rationals.
    pose proof (block_cheaper (used * lot) sold (lots * lot) ltac:(lia)). pose proof (Paid lots used).
    pose proof (block_cheaper 0 (sold + lots * lot) extra ltac:(lia)).
    pose proof (block_parts 0 extra (lot - 1 - extra)) as Bonus.
    replace (extra + _)%nat with (lot - 1)%nat in Bonus by lia.
    pose proof (surplus_nonneg (firstn (lot - 1 - extra) (skipn (0 + extra) costs)) v).
    pose proof (in_steps_spec step (quick_surplus (firstn (lot - 1) costs) v) Step) as Rounded.
    rewrite quick_surplus_spec in Rounded at 1.
    unfold block in *. cbn [skipn] in *. lra.
  Qed.
End Whole.

(** * Equal shares of any number of units *)

Definition share_round (cost : Q) (lots : nat) (v step : Q) : round :=
  let gain := in_steps step (positive_part (v - cost) / Z.of_nat lots) in Build_round v step (repeat gain lots) gain.

Definition share_fits (cost : Q) (k lots used : nat) (unsold : list Q) : Prop :=
  exists left, unsold = repeat cost left /\ (used * k + left * lots <= lots * k)%nat.

Lemma repeat_parts {A} (x : A) n : forall count, (n <= count)%nat ->
  firstn n (repeat x count) = repeat x n /\ skipn n (repeat x count) = repeat x (count - n).
Proof.
  induction n as [|n IH]; intros [|count] H; auto; [lia|]. destruct (IH count ltac:(lia)) as [First Rest]. cbn.
  now rewrite First.
Qed.

Lemma shares_pay cost k lots v step : (1 <= k)%nat -> (1 <= lots)%nat -> 0 < step ->
  pays_enough (Z.of_nat k) (share_fits cost k lots) (share_round cost lots v step).
Proof.
  intros Units Lots Step. split; auto. intros used unsold n (left & -> & Room).
  destruct (sale_fits n (repeat cost left)) as (m & Left & -> & ->). rewrite repeat_length in Left.
  destruct (repeat_parts cost m left Left) as [-> ->].
  pose proof (Nat.div_mod (m * lots) k ltac:(lia)) as Parts.
  pose proof (Nat.mod_upper_bound (m * lots) k ltac:(lia)) as Beyond.
  set (filled := (m * lots / k)%nat) in *. assert (Within : (used + filled <= lots)%nat) by nia.
  exists filled. cbn [share_round lot_gains bonus value Lots.step]. rewrite repeat_length. repeat split; auto.
  { exists (left - m)%nat. split; [reflexivity|nia]. }
  pose proof (in_steps_spec step (positive_part (v - cost) / Z.of_nat lots) Step) as Gain.
  set (gain := in_steps _ _) in *.
  destruct (repeat_parts gain used lots ltac:(lia)) as [_ ->].
  destruct (repeat_parts gain filled (lots - used) ltac:(lia)) as [-> _].
  assert (list_sum (repeat gain filled) = filled * gain)%nat as ->
    by (generalize filled; intros i; induction i; cbn in *; auto).
  rewrite divided_le in Gain by (apply (whole_lt 0); lia). apply divided_le; [apply (whole_lt 0); lia|].
  unfold surplus. rewrite total_repeat.
  pose proof (whole_le (Z.of_nat m * Z.of_nat gain * Z.of_nat lots) (Z.of_nat (gain + filled * gain) * Z.of_nat k)
    ltac:(nia)).
  pose proof (whole_le 0 (Z.of_nat m) ltac:(lia)). as_rationals. nra.
Qed.
