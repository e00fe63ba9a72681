# Read by bash before a model's script. Unlike other shells, bash says nothing of a program that is killed inside a
# pipeline, so this does. The redirections keep it out of the trace of `set -x`.
{
    trap '{ case " ${PIPESTATUS[*]-} " in *" 129 "* | *" 13"[24679]" "* | *" 143 "*)
        echo "sensa: exit statuses ${PIPESTATUS[*]}" >&9 ;; esac; } 9>&2 2>/dev/null || :' DEBUG EXIT
    if [ -n "${SENSA_BASH_ENV-}" ]; then . "$SENSA_BASH_ENV"; fi
} 2>/dev/null
