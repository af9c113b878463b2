# Sourced by the build scripts in this folder.

# cargo_output FILE_NAME CARGO_ARGUMENT...
# Runs cargo and prints where it put that file, which depends on the user's configuration.
cargo_output() {
    local name=$1 command=$2 messages path
    shift 2
    messages=$("${CARGO:-cargo}" "$command" --message-format=json-render-diagnostics "$@") || return
    path=$(grep -o "\"[^\"]*/$name\"" <<<"$messages" | tail -n 1 | tr -d '"') || true
    if [ ! -f "$path" ]; then
        echo "cargo built no $name: this script is for Linux and other ELF systems" >&2
        return 1
    fi
    printf '%s\n' "$path"
}
