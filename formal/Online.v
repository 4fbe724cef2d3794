(** Online algorithms, and what a bound on all of them means. The problem and its optimum are in Model.v. *)

Require Export Tailcert.Model.

(** * A strategy, which is an algorithm with its luck fixed *)

(** From the values of all earlier buyers, oldest first, to the next price. [None] closes for good. *)
Definition strategy := list Q -> option Q.

Definition after (rule : strategy) (value : Q) : strategy := fun seen => rule (value :: seen).

(** For each buyer who is offered a unit: the price, and what the welfare gains. A buyer takes the unit if their
    value is at least the price. The run ends when the buyers or the units do, or when the strategy closes. *)
Fixpoint run (rule : strategy) (costs buyers : list Q) : list (Q * Q) :=
  match buyers, costs, rule [] with
  | value :: later, cost :: next_costs, Some price =>
      if Qlt_le_dec value price then (price, 0) :: run (after rule value) costs later
      else (price, value - cost) :: run (after rule value) next_costs later
  | _, _, _ => []
  end.

Definition posted (p : problem) (rule : strategy) (buyers : list Q) : list Q :=
  map fst (run rule (sale_costs p) buyers).

Definition strategy_welfare (p : problem) (rule : strategy) (buyers : list Q) : Q :=
  idle_welfare p + sum (map snd (run rule (sale_costs p) buyers)).

(** How often a price differs from the one before. So the first price, closing and selling out are no changes. *)
Fixpoint changes (prices : list Q) : nat :=
  match prices with
  | price :: (next :: _) as later => (if Qeq_dec price next then 0 else 1) + changes later
  | _ => 0
  end.

(** * An online algorithm draws one strategy, before any buyer comes *)

(** Each strategy has a weight, which is relative to the others'. *)
Definition algorithm := list (Q * strategy).

Definition online (p : problem) (cap : nat) (draws : algorithm) : Prop :=
  draws <> [] /\ Forall (fun draw => 0 < fst draw) draws /\
  forall rule buyers, In rule (map snd draws) -> Forall (allowed p) buyers ->
    (changes (posted p rule buyers) <= cap)%nat.

(** CVaR is the supremum of this over t, as in Model.v. With finitely many draws, some t attains it. *)
Definition algorithm_cvar_at (p : problem) (draws : algorithm) (buyers : list Q) (t : Q) : Q :=
  t - mean draws (fun rule => positive_part (t - strategy_welfare p rule buyers)) / risk p.

(** OPT <= ratio * CVaR, on every sequence of buyers. *)
Definition meets (p : problem) (draws : algorithm) (ratio : Q) : Prop :=
  0 < ratio /\
  forall buyers, Forall (allowed p) buyers -> exists t, optimum p buyers <= ratio * algorithm_cvar_at p draws buyers t.

(** * The two sides of an interval, for algorithms with at most [cap] price changes *)

Definition lower_bound (p : problem) (cap : nat) (bound : Q) : Prop :=
  forall draws ratio, online p cap draws -> meets p draws ratio -> bound <= ratio.

Definition upper_bound (p : problem) (cap : nat) (bound : Q) : Prop :=
  exists draws, online p cap draws /\ meets p draws bound.

(** The same problem with k units, which all cost as much as its first. *)
Definition with_units (k : nat) (p : problem) : problem :=
  {| costs := repeat (hd 0 (costs p)) k; salvage := salvage p; values := values p; risk := risk p |}.

Definition lower_bound_for_any_units (p : problem) (cap : nat) (bound : Q) : Prop :=
  forall k, (1 <= k)%nat -> lower_bound (with_units k p) cap bound.
