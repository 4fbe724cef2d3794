(** What a verified checker can be asked, and the form of its answer. *)

Require Export Tailcert.Online.

Inductive side := Lower | Lower_for_any_units | Upper (design : mixture).

Record claim := { claimed_side : side; claimed_problem : problem; claimed_cap : nat; claimed_bound : Q }.

Definition holds (c : claim) : Prop :=
  let (side, p, cap, bound) := c in
  match side with
  | Lower => lower_bound p cap bound
  | Lower_for_any_units => lower_bound_for_any_units p cap bound
  | Upper design => upper_bound p cap bound /\ competitive p design bound
  end.

(** A certificate is nested lists of whole numbers. *)
Inductive data := Whole (number : Z) | Items (items : list data).

(** A check that is still to run. Those of one certificate can run side by side. *)
Definition job := unit -> bool.

Definition all_pass (jobs : list job) : bool := forallb (fun job => job tt) jobs.

Definition sound (jobs : claim -> data -> list job) : Prop :=
  forall c certificate, all_pass (jobs c certificate) = true -> holds c.
