(** Reading nested lists of whole numbers. Anything that is missing reads as 0, or as empty.
    That is harmless: a check is sound on whatever it is given, and the program prints the claim as it was read. *)

Require Export Tailcert.Claims.

Definition number_of (d : data) : Z := match d with Whole number => number | _ => 0 end.

Definition items_of (d : data) : list data := match d with Items items => items | _ => [] end.

Definition item (place : nat) (d : data) : data := nth place (items_of d) (Items []).

Definition number_at (place : nat) (d : data) : Z := number_of (item place d).

Definition count_at (place : nat) (d : data) : nat := Z.to_nat (number_at place d).

Definition flag_at (place : nat) (d : data) : bool := Z.eqb (number_at place d) 1.

Definition each_at {A} (read : data -> A) (place : nat) (d : data) : list A := map read (items_of (item place d)).

(** One denominator, and then the numerators. *)
Definition fractions (d : data) : list Q := map (fun n => number_of n # Z.to_pos (number_at 0 d)) (tl (items_of d)).

Definition fraction_at (place : nat) (d : data) : Q := hd 0 (fractions (item place d)).

Definition read_problem (d : data) : problem :=
  {| costs := fractions (item 0 d); salvage := fraction_at 1 d;
     values := each_at (fun range => (fraction_at 0 range, fraction_at 1 range)) 2 d; risk := fraction_at 3 d |}.

Definition read_ladder (d : data) : ladder := map (fun rung => (count_at 0 rung, fraction_at 1 rung)) (items_of d).

Definition read_side (d : data) : side :=
  match count_at 0 d with
  | O => Lower
  | 1%nat => Lower_for_any_units
  | _ => Upper (combine (fractions (item 1 d)) (each_at read_ladder 2 d))
  end.

Definition read_claim (d : data) : claim :=
  Build_claim (read_side (item 0 d)) (read_problem (item 1 d)) (count_at 2 d) (fraction_at 3 d).

(** A short way to write a list of numbers in a Coq file. *)
Definition numbers (l : list Z) : data := Items (map Whole l).
