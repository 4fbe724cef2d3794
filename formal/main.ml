(* The trusted shell around the extracted checker: `checker FILE [WORKERS]`.

   It reads FILE, which is a list of pairs [claim certificate] in nested lists of whole numbers. For each pair it runs
   every job that Checker.jobs gives, and only if all pass does it print the claim, as Checker.read_claim read it. *)

module C = Checker

let fail message =
  prerr_endline ("not verified: " ^ message);
  exit 1

(* The file *)

(* The items up to a closing bracket. The tokens are "[", "]" and whole numbers, with spaces between them. *)
let rec read_items input earlier =
  match Scanf.bscanf input " %s" Fun.id with
  | "]" -> C.Items (List.rev earlier)
  | "[" -> read_items input (read_items input [] :: earlier)
  | "" -> fail "the file ends too soon"
  | word -> read_items input (C.Whole (Z.of_string word) :: earlier)

let read_file name =
  try
    let input = Scanf.Scanning.open_in name in
    Scanf.bscanf input " [" ();
    let data = read_items input [] in
    Scanf.bscanf input " %!" ();
    C.items_of data
  with Sys_error reason | Invalid_argument reason | Scanf.Scan_failure reason -> fail (name ^ ": " ^ reason)
     | End_of_file -> fail (name ^ " is empty")

(* The claim in words *)

let rec count = function C.O -> 0 | C.S fewer -> 1 + count fewer

(* Exactly: as a decimal if there is a short one, or else as a fraction. *)
let number (x : C.q) =
  let x = Q.make x.qnum x.qden in
  let shifted places = Q.mul x (Q.of_bigint (Z.pow (Z.of_int 10) places)) in
  match List.find_opt (fun places -> Z.equal (Q.den (shifted places)) Z.one) (List.init 40 Fun.id) with
  | Some places when places > 0 && Q.sign x > 0 ->
      let whole, part = Z.div_rem (Q.num (shifted places)) (Z.pow (Z.of_int 10) places) in
      Z.to_string whole ^ "." ^ Z.format (Printf.sprintf "%%0%dd" places) part
  | _ -> Q.to_string x

let problem (p : C.problem) ~any_units =
  let costs = List.map number p.costs in
  let costs = if List.for_all (( = ) (List.hd costs)) costs then [ List.hd costs ] else costs in
  let range (low, high) =
    if number low = number high then number low else "[" ^ number low ^ ", " ^ number high ^ "]"
  in
  Printf.sprintf "%s, values %s, costs %s, salvage %s, risk %s"
    (if any_units then "any number of units" else "units " ^ string_of_int (List.length p.costs))
    (String.concat " or " (List.map range p.values))
    (String.concat "," costs) (number p.salvage) (number p.risk)

let in_words (c : C.claim) =
  let statement =
    match c.claimed_side with
    | C.Lower | C.Lower_for_any_units -> "no online algorithm has a ratio below"
    | C.Upper design -> Printf.sprintf "a mixture of %d ladders has a ratio of at most" (List.length design)
  in
  Printf.sprintf "%s %s (%s, changes %d)" statement (number c.claimed_bound)
    (problem c.claimed_problem ~any_units:(c.claimed_side = C.Lower_for_any_units))
    (count c.claimed_cap)

(* The jobs *)

let seconds_between_reports = 10.

(* A worker takes every [workers]-th job, and writes the number of each with its answer. *)
let work jobs ~first ~workers output =
  List.iteri
    (fun at job -> if at mod workers = first then Printf.fprintf output "%d %B\n%!" at (job ()))
    jobs

let run_all jobs ~workers =
  let total = List.length jobs in
  let answers, sink = Unix.pipe () in
  flush_all ();
  let start first =
    match Unix.fork () with
    | 0 ->
        Unix.close answers;
        work jobs ~first ~workers (Unix.out_channel_of_descr sink);
        exit 0
    | child -> child
  in
  let children = List.init workers start in
  Unix.close sink;
  let answers = Scanf.Scanning.from_channel (Unix.in_channel_of_descr answers) in
  let stop reason =
    List.iter (fun child -> Unix.kill child Sys.sigkill) children;
    fail reason
  in
  let last_report = ref (Unix.time ()) in
  for passed = 1 to total do
    (match Scanf.bscanf answers "%d %B\n" (fun at answer -> (at, answer)) with
    | _, true -> ()
    | at, false -> stop (Printf.sprintf "check %d of %d fails" (at + 1) total)
    | exception _ -> stop "a worker has died, perhaps for lack of memory");
    if Unix.time () -. !last_report >= seconds_between_reports then (
      Printf.eprintf "%d of %d checks have passed\n%!" passed total;
      last_report := Unix.time ())
  done;
  List.iter (fun child -> ignore (Unix.waitpid [] child)) children

let () =
  let name, workers =
    match Sys.argv with
    | [| _; name |] -> (name, 1)
    | [| _; name; workers |] when int_of_string_opt workers > Some 0 -> (name, int_of_string workers)
    | _ -> fail "usage: checker FILE [WORKERS]"
  in
  (* Most lines die within a stage or two. With a large young heap, they are never copied. *)
  Gc.set { (Gc.get ()) with minor_heap_size = 16 * 1024 * 1024; space_overhead = 200 };
  let pairs = read_file name in
  if pairs = [] then fail "the file has no claim";
  List.iter
    (fun pair ->
      let claim = C.read_claim (C.item C.O pair) in
      run_all (C.jobs claim (C.item (C.S C.O) pair)) ~workers;
      print_endline ("verified: " ^ in_words claim))
    pairs
