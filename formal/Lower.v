(** The checker for lower bounds, and its soundness. A certificate is [its kind; its stages' values; the rest]. *)

Require Export Tailcert.Decode Tailcert.Growth Tailcert.Neutral Tailcert.Ceiling Tailcert.Tree.

Definition read_cut (d : data) : cut :=
  match map number_of (items_of d) with
  | [first; base; slope; power] => Decay (Build_decay first base slope power)
  | other => Step (hd 0%Z other)
  end.

Definition read_node (d : data) : node :=
  if flag_at 0 d then Split (fraction_at 1 d) (fraction_at 2 d)
  else Leaf (fraction_at 1 d) (each_at (fun cuts => map read_cut (items_of cuts)) 2 d).

Definition read_game (d : data) : game :=
  {| whole := number_at 0 d; tail := number_at 1 d; precision := number_at 2 d; counted := flag_at 3 d;
     lot := count_at 4 d; steps := fractions (item 5 d); tree := each_at read_node 6 d |}.

Definition jobs_of_kind (s : setting) (kind : nat) (d : data) : list job :=
  match kind with
  | O => [fun _ => growth_check s]
  | 1%nat => [fun _ => neutral_check s (flag_at 0 d) (fractions (item 1 d))]
  | 2%nat => [fun _ => ceiling_check s (fraction_at 0 d) (fractions (item 1 d))]
  | _ => game_jobs s (read_game d)
  end.

Definition jobs (c : claim) (certificate : data) : list job :=
  let for_units (any : bool) :=
    let s := Build_setting (claimed_problem c) (claimed_cap c) any (claimed_bound c) (fractions (item 1 certificate)) in
    (fun _ => is_sensible s) :: jobs_of_kind s (count_at 0 certificate) (item 2 certificate) in
  match claimed_side c with
  | Lower => for_units false
  | Lower_for_any_units => for_units true
  | Upper _ => [fun _ => false]
  end.

Lemma every_kind s kind d : all_pass ((fun _ => is_sensible s) :: jobs_of_kind s kind d) = true -> proven s.
Proof.
  intros H. apply andb_true_iff in H as [Sensible H]. apply is_sensible_spec in Sensible. apply no_rival; auto.
  destruct kind as [|[|[|]]]; [apply andb_true_iff in H as [H _]..|].
  - now apply growth_check_is_sound.
  - eapply neutral_check_is_sound; eauto.
  - eapply ceiling_check_is_sound; eauto.
  - eapply game_jobs_are_sound; eauto.
Qed.

Theorem jobs_are_sound : sound jobs.
Proof. intros [[| |design] p cap bound] certificate H; [exact (every_kind _ _ _ H)..|discriminate]. Qed.
