(** The checker for a mixture's upper bound, and its soundness. A certificate is [one denominator; rungs; walks]. *)

Require Export Tailcert.Decode Tailcert.Ladders Tailcert.Check.

Definition read_certificate (d : data) : certificate :=
  let denominator := Z.to_pos (number_at 0 d) in
  let amount place part := number_at place part # denominator in
  let read_rung r :=
    {| count := count_at 0 r; price := amount 1%nat r; top := amount 2%nat r; charge := amount 3%nat r;
       before := amount 4%nat r; profit := amount 5%nat r; offset := amount 6%nat r |} in
  let read_walk walk := (amount 0%nat walk, each_at (fun step => (amount 0%nat step, amount 1%nat step)) 1 walk) in
  Build_certificate denominator (each_at (fun rungs => map read_rung (items_of rungs)) 1 d) (each_at read_walk 2 d).

Definition jobs (c : claim) (certificate : data) : list job :=
  match c with
  | Build_claim (Upper design) p cap bound =>
      [fun _ => has_few_changes p cap design; fun _ => check p design bound (read_certificate certificate)]
  | _ => [fun _ => false]
  end.

Theorem jobs_are_sound : sound jobs.
Proof.
  intros [[| |design] p cap bound] certificate H; try discriminate.
  apply andb_true_iff in H as [Few H]. apply andb_true_iff in H as [H _]. apply check_is_sound in H.
  split; [now apply (mixture_is_upper_bound _ _ design)|exact H].
Qed.
