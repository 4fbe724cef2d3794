(** What the theorems speak of. A reader must compare this file and Online.v with the paper.
    All numbers are rationals. With no costs and no salvage, it is the paper's model. *)

Require Export QArith Qminmax List.
Export ListNotations.
Open Scope Q_scope.

Definition sum (terms : list Q) : Q := fold_right Qplus 0 terms.

Definition positive_part (x : Q) : Q := Qmax 0 x.

(** * The problem *)

Record problem := {
  costs : list Q;          (* of producing each unit, in the order of sale. Its length is k *)
  salvage : Q;             (* what an unsold unit is worth *)
  values : list (Q * Q);   (* a buyer's value lies in one of these closed intervals; a fare class is a point *)
  risk : Q;                (* the tail mass delta *)
}.

Definition allowed (p : problem) (value : Q) : Prop :=
  Exists (fun range => fst range <= value <= snd range) (values p).

(** Welfare starts at the salvage of all units. A sale adds its buyer's value,
    less its cost in all: to produce the unit, and the salvage that it forgoes. *)
Definition idle_welfare (p : problem) : Q := sum (map (fun _ => salvage p) (costs p)).

Definition sale_costs (p : problem) : list Q := map (fun cost => cost + salvage p) (costs p).

(** * The offline optimum: each buyer is served or not, whichever is better *)

Fixpoint best_gain (costs buyers : list Q) : Q :=
  match buyers, costs with
  | value :: later, cost :: rest => Qmax (value - cost + best_gain rest later) (best_gain costs later)
  | _, _ => 0
  end.

Definition optimum (p : problem) (buyers : list Q) : Q := idle_welfare p + best_gain (sale_costs p) buyers.

(** * A ladder's run, which is the paper's Algorithm 1 at one seed *)

(** Each rung is a number of units, and their price. *)
Definition ladder := list (nat * Q).

Definition unit_prices (rungs : ladder) : list Q := flat_map (fun rung => repeat (snd rung) (fst rung)) rungs.

(** A buyer takes the next unit if their value is at least its price.
    The ladder closes for good at a unit whose cost is above its price. *)
Fixpoint gain (prices costs buyers : list Q) : Q :=
  match buyers, prices, costs with
  | value :: later, price :: next_prices, cost :: next_costs =>
      if Qlt_le_dec price cost then 0
      else if Qlt_le_dec value price then gain prices costs later
      else value - cost + gain next_prices next_costs later
  | _, _, _ => 0
  end.

Definition welfare (p : problem) (rungs : ladder) (buyers : list Q) : Q :=
  idle_welfare p + gain (unit_prices rungs) (sale_costs p) buyers.

(** * A mixture, and its CVaR *)

(** Each ladder has a weight, which is relative to the others'. *)
Definition mixture := list (Q * ladder).

Definition mean {A} (draws : list (Q * A)) (outcome : A -> Q) : Q :=
  sum (map (fun draw => fst draw * outcome (snd draw)) draws) / sum (map fst draws).

(** The paper defines CVaR as the supremum of this over t. *)
Definition cvar_at (p : problem) (design : mixture) (buyers : list Q) (t : Q) : Q :=
  t - mean design (fun rungs => positive_part (t - welfare p rungs buyers)) / risk p.

(** * The claim: OPT <= ratio * CVaR, on every sequence of buyers *)

Definition competitive (p : problem) (design : mixture) (ratio : Q) : Prop :=
  0 < risk p /\ 0 < ratio /\ design <> [] /\ Forall (fun draw => 0 < fst draw) design /\
  forall buyers, Forall (allowed p) buyers ->
    exists t, optimum p buyers <= ratio * cvar_at p design buyers t.
