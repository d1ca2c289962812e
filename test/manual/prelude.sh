# What the shell of every example begins with. $ROOT is the repository, and $OUTPUT the file of what the block prints.

set -Eeuo pipefail
trap 'echo "This failed: $BASH_COMMAND" >&2' ERR
trap 'kill -KILL $(jobs -p) 2>/dev/null && wait 2>/dev/null || true' EXIT

# Commands that serve until they are stopped get a terminal of their own, so to speak.
packrun() {
  case ${1-} in
    serve) in_background 'packrun serves' "$@" --port 0 ;;
    agent) in_background 'is connected' "$@" ;;
    *) node "$ROOT/bin/packrun.cjs" "$@" ;;
  esac
}

# Returns once packrun has printed the text, and fails if it ends before that.
in_background() {
  local log=$LOGS/$2
  node "$ROOT/bin/packrun.cjs" "${@:2}" >"$log" 2>&1 &
  until grep -qsF "$1" "$log"; do
    kill -0 $! || return
    sleep 0.05
  done
}

npx() {
  [[ $1 == packrun ]] || { echo "Only packrun runs here. Say where \"npx $1\" is tested." >&2 && return 1; }
  "$@"
}

# As in a terminal, there is no progress meter. An error's status fails the example.
curl() { command curl --no-progress-meter --fail --noproxy '*' "$@"; }

# The rest is for the markers.

# Starts a server on the page's data folder, and sends the block's commands there.
serve() {
  packrun serve
  PACKRUN_URL=$(sed -n 's/^packrun serves //p' "$LOGS/serve")
  PACKRUN_TOKEN=$(cat ~/.packrun/admin.token)
  export PACKRUN_URL PACKRUN_TOKEN
}

# Lets a program in the page's folder import packrun and the CDK.
link_packages() {
  mkdir node_modules
  ln -s "$ROOT" node_modules/packrun
  ln -s "$ROOT/node_modules/aws-cdk-lib" node_modules
}

# Puts the pack of docs/examples at this path. The link spares a build.
link_shop() { cp -r "$ROOT/docs/examples" "$TMPDIR" && ln -s "$TMPDIR/examples" "$1"; }

# Fails unless its input has this text.
has() {
  local text
  text=$(cat)
  [[ $text == *"$1"* ]] || { echo "\"$1\" is not in: $text" >&2 && return 1; }
}

printed() { has "$1" <"$OUTPUT"; }

newest_run() { packrun runs list | awk 'NR == 2 { print $1 }'; }

# Repeats a command until it prints the text.
await() { until "${@:2}" | has "$1" 2>/dev/null; do sleep 0.3; done; }

await_task() { await '"runId"' packrun tasks list --json; }
