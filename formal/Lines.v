(** A line has a whole number for each welfare 0, 1, 2, ... in steps.

    Every operation cuts its result short where an argument ends. A short line says less, but nothing false.
    So no lemma about the greatest welfare is needed: a check whose lines are too short just fails. *)

Require Export Tailcert.Chance.

Definition line := list Z.

(** From the index [start] on, every entry is at least [goal]. *)
Fixpoint above (start : Z) (goal : Q) (l : line) : Prop :=
  match l with
  | [] => True
  | x :: rest => ((start <= 0)%Z -> goal <= x) /\ above (start - 1) goal rest
  end.

Lemma above_mono l : forall start later goal less, above start goal l -> (start <= later)%Z -> less <= goal ->
  above later less l.
Proof.
  induction l as [|x rest IH]; [easy|]. intros start later goal less [First Rest] Later Less.
  split; [intros; specialize (First ltac:(lia)); lra|apply (IH _ _ _ _ Rest); auto; lia].
Qed.

Lemma above_skipn goal n : forall l start, above (start + Z.of_nat n) goal l -> above start goal (skipn n l).
Proof.
  induction n as [|n IH]; intros l start H; [apply (above_mono _ _ _ _ _ H); [lia|lra]|].
  destruct l; [easy|]. destruct H as [_ H]. apply IH, (above_mono _ _ _ _ _ H); [lia|lra].
Qed.

Lemma above_repeat goal (x : Z) rest n : forall start,
  ((start < Z.of_nat n)%Z -> goal <= x) -> above (start - Z.of_nat n) goal rest ->
    above start goal (repeat x n ++ rest).
Proof.
  induction n as [|n IH]; intros start First Rest; [apply (above_mono _ _ _ _ _ Rest); [lia|lra]|].
  split; [intros; apply First; lia|]. apply IH; [intros; apply First; lia|].
  apply (above_mono _ _ _ _ _ Rest); [lia|lra].
Qed.

Lemma above_constant start goal (x : Z) n : goal <= x -> above start goal (repeat x n).
Proof. intros H. rewrite <- (app_nil_r (repeat x n)). now apply above_repeat. Qed.

Fixpoint added (a b : line) : line :=
  match a, b with x :: a, y :: b => (x + y)%Z :: added a b | _, _ => [] end.

Lemma above_added a : forall b start one other, above start one a -> above start other b ->
  above start (one + other) (added a b).
Proof.
  induction a as [|x a IH]; intros [|y b]; try easy. intros start one other [X A] [Y B]. split; [|now apply IH].
  intros Start. specialize (X Start). specialize (Y Start). as_rationals. lra.
Qed.

Fixpoint higher (a b : line) : line :=
  match a, b with x :: a, y :: b => Z.max x y :: higher a b | _, _ => [] end.

Lemma above_higher goal a : forall b start, above start goal a \/ above start goal b -> above start goal (higher a b).
Proof.
  induction a as [|x a IH]; intros [|y b]; try easy. intros start H. cbn [above] in H. split; [|apply IH; tauto].
  pose proof (whole_le x (Z.max x y) ltac:(lia)). pose proof (whole_le y (Z.max x y) ltac:(lia)).
  intros Start. destruct H as [[H _]|[H _]]; specialize (H Start); lra.
Qed.

Definition divided_up (divisor x : Z) : Z := - (- x / divisor).

Lemma divided_up_spec divisor x :
  (0 < divisor -> divisor * (divided_up divisor x - 1) < x <= divisor * divided_up divisor x)%Z.
Proof.
  intros H. unfold divided_up. pose proof (Z.div_mod (- x) divisor). pose proof (Z.mod_pos_bound (- x) divisor H). lia.
Qed.

Lemma above_divided divisor goal l : (0 < divisor)%Z ->
  forall start, above start goal l -> above start (/ divisor * goal) (map (divided_up divisor) l).
Proof.
  intros Divisor. induction l as [|x rest IH]; [easy|]. intros start [First Rest]. split; [|now apply IH].
  intros Start. specialize (First Start). destruct (divided_up_spec divisor x Divisor) as [_ H].
  rewrite Qmult_comm. apply divided_le; [now apply (whole_lt 0)|]. apply whole_le in H. as_rationals. lra.
Qed.

(** The entry at the index [last] is repeated for every higher welfare, [more] times. *)
Fixpoint padded (last : Z) (more : nat) (l : line) : line :=
  match l with
  | [] => []
  | x :: rest => x :: if (last <=? 0)%Z then repeat x more else padded (last - 1) more rest
  end.

Lemma above_padded goal more l :
  forall start last, (start <= last)%Z -> above start goal l -> above start goal (padded last more l).
Proof.
  induction l as [|x rest IH]; [easy|]. intros start last Last [First Rest]. split; auto.
  destruct (Z.leb_spec last 0); [apply above_constant, First; lia|apply IH; auto; lia].
Qed.

(** The line in steps that are [factor] times smaller, and no longer than [guide]. Its first entry stands [again] more
    times. *)
Fixpoint refined (factor again : Z) (guide l : line) : line :=
  match guide, l with
  | _ :: guide, x :: rest =>
      x :: if (again <=? 0)%Z then refined factor (factor - 1) guide rest else refined factor (again - 1) guide l
  | _, _ => []
  end.

Lemma above_refined factor goal guide : (0 < factor)%Z -> forall l again coarse fine,
  (0 <= again)%Z -> (factor * (coarse - 1) + again < fine)%Z -> above coarse goal l ->
    above fine goal (refined factor again guide l).
Proof.
  intros Factor. induction guide as [|? guide IH]; intros [|x rest]; try easy. intros again coarse fine Again Fine H.
  split; [intros; apply H; nia|]. destruct (Z.leb_spec again 0).
  - apply (IH _ _ (coarse - 1)%Z); [lia|lia|apply H].
  - apply (IH _ _ coarse); [lia|lia|apply H].
Qed.
