# The places where bash forgets a failure in spite of errexit, inherit_errexit and pipefail. The input
# is shfmt's syntax tree of each file, in which a position is a line. A rule looks at one node.

def is_and: .Type == "BinaryCmd" and .Op == $op.both;
def is_or: .Type == "BinaryCmd" and .Op == $op.either;
def is_pipe: .Type == "BinaryCmd" and .Op != $op.both and .Op != $op.either;
def nodes: recurse(.[] | iterables) | objects;
def text: [.Parts[]? | if .Type == "DblQuoted" then text else .Value // "?" end] | join("");
def words: select(.Type == "CallExpr") | [.Args[]? | text];
def name: words[0] // "";
def is_among($names): . as $name | any($names[]; . == $name);
def substitutions: nodes | select(.Type == "CmdSubst" or .Type == "ProcSubst");
def runs_something: any(substitutions.Stmts[]?; .Cmd);
def finding($advice): {line: .Pos, $advice};

# The statements of a list whose status nobody looks at, unless errexit does. `$is_seen` says whether
# the list's own status counts. A loop's is only that of its last round.
def unseen($is_seen):
    length as $count | to_entries[] | ($is_seen and .key == $count - 1) as $is_last | .value
    | if .Cmd.Type == "Block" then .Cmd.Stmts // [] | unseen($is_last)
      elif .Cmd.Type == "IfClause" then .Cmd | recurse(.Else // empty) | .Then // [] | unseen($is_last)
      elif .Cmd.Type == "CaseClause" then .Cmd.Items[].Stmts // [] | unseen($is_last)
      elif .Cmd.Do then .Cmd.Do | unseen(false)
      elif (.Cmd | is_or) then [.Cmd.Y] | unseen($is_last)
      elif $is_last then empty
      else . end;

def leaves: name | is_among(["continue", "break", "return", "exit"]);

def ignored_by_errexit:
    (.Body // empty | [.]),
    (select(.Type == "File" or .Type == "Subshell" or .Type == "CmdSubst") | .Stmts // [])
    | unseen(true)
    | if .Negated then finding("errexit ignores '!'; use 'run !' or add '|| fail'")
      elif (.Cmd | is_and) and (.Cmd.Y.Cmd | [leaves] != [true]) then
          finding("errexit ignores all but the end of an && list; give each command a line")
      else empty end;

def can_fail:
    .Cmd | if .Type == "DeclClause" then false
           elif .Type != "CallExpr" then is_and | not
           elif .Args then name | is_among(["echo", "printf", "shift", "sleep", "set", "unset", ":", "true",
                                            "continue", "break", "return", "exit"]) | not
           else runs_something end;

# The names of the functions that count on errexit, which is off inside a condition.
def needing_errexit($functions):
    def grow: . as $known
        | [$functions[] | select(any(.calls[]; is_among($known))).name] + . | unique
        | if . == $known then . else grow end;
    [$functions[] | select(.has_steps).name] | unique | grow;

def called_in_condition($fragile):
    ((.Cond | arrays[]), (select(is_and or is_or) | .X), select(.Negated) | nodes
     | select(name | is_among($fragile))),
    select(words | if .[0] == "run" then first(.[1:][] | select(test("^[-!]") | not))
                   elif .[0] == "assert_error" then .[3]
                   else empty end | is_among($fragile))
    | finding("errexit is off in a helper that is called here; end its steps with '|| return'");

# Only a plain assignment passes on the status of a substitution. Elsewhere one that fails just gives
# nothing. These are the places where nothing does as well as the right value.
def satisfied_by_nothing:
    def is_substituted: [.Parts[]? | if .Type == "DblQuoted" then .Parts[]? else . end]
        | length > 0 and all(.Type == "CmdSubst" or .Type == "ProcSubst") and runs_something;
    def is_empty: .Parts and text == "";
    (select(.Type == "BinaryTest") | [.X, .Y] as $sides
     | select(if .Op == $op.not_equal then any($sides[]; is_substituted)
              else any($sides[]; is_substituted) and all($sides[]; is_substituted or is_empty) end)),
    (select(.Type == "UnaryTest" and .Op == $op.is_empty) | select(.X | is_substituted)),
    (select(.Type == "BinaryArithm" and (.Op == $op.plus or .Op == $op.minus)) | select(.X | is_substituted)),
    (select(name | is_among(["cmp", "diff"])) | select([.Args[] | select(is_substituted)] | length > 1)),
    (select(.Type == "ForClause") | select(any(.Loop.Items[]?; is_substituted)))
    | finding("this passes if the substitution fails; assign that to a variable first");

def assigned_together:
    select(.Type == "CallExpr" and (.Args | not) and ([.Assigns[] | select(runs_something)] | length) > 1)
    | finding("only the last substitution's status counts; give each assignment a line");

def compared_with_nothing:
    select(name == "assert_equal" and words[2] == "")
    | finding("assert_equal refuses empty values; use assert_silent, or [[ -z ]] on a variable");

def cut_pipe:
    select(is_pipe) | .Y.Cmd
    | select(words | .[0] == "head" or (.[0] == "grep" and any(.[1:][]; test("^-[a-zA-Z]*[qm]"))))
    | finding("a reader that stops early fails the pipeline by chance; use sed -n, or grep >/dev/null");

# A helper in a substitution goes on after a failed step, unless these are set.
def lacking_options:
    [.nodes[] | words | join(" ")] as $commands
    | def says($pattern): any($commands[]; test($pattern));
      select((.file | endswith(".bash") and (endswith("/helpers.bash") | not)) or says("^load .*helpers$") | not)
    | (select(says("^set -[a-z]*e.*pipefail") | not) | "set -eo pipefail"),
      (select(says("^shopt -s inherit_errexit") | not) | "shopt -s inherit_errexit")
    | {line: 1, advice: "failures are lost without '\(.)'"};

[inputs | {file: .Name, nodes: [nodes]}
 | .functions = [.nodes[] | select(.Type == "FuncDecl")
                 | {name: .Name.Value, calls: [.Body | nodes | name] | unique,
                    has_steps: any([.Body] | unseen(true); can_fail)}]]
| [.[] | select(.file | endswith(".bash")).functions[]] as $shared
| .[] | .file as $file | (.functions | map(.name)) as $own
| needing_errexit(.functions + ($shared | map(select(.name | is_among($own) | not)))) as $fragile
| [lacking_options,
   (.nodes[] | select(.Type or .Cmd or .Cond) | ignored_by_errexit, called_in_condition($fragile),
    satisfied_by_nothing, assigned_together, compared_with_nothing, cut_pipe)]
| unique_by([.line, .advice])[] | "\($file):\(.line): \(.advice)"
