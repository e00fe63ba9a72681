# Read by bash before a model's script. It notes the exit status of each program that a signal ends, in any language
# and inside pipelines too. `wait` is exempt, as a script may end its helpers on purpose, and so is a block whose
# standard error goes to /dev/null. Only `case` runs between the script's commands, as anything else would change $_.
# The redirections keep all this out of the trace of `set -x`.
{
    trap '{ case ${_sensa_waited:-0}:${PIPESTATUS[*]-} in 0:*129* | 0:*13[245679]* | 0:*143*)
            _sensa_statuses=("${PIPESTATUS[@]}")
            [[ /dev/fd/9 -ef /dev/null ]] || echo "${_sensa_statuses[@]}" >> "${SENSA_SIGNALS-/dev/null}" ;; esac
        case $BASH_COMMAND in wait*) case $((_sensa_waited = 1)) in esac ;; *) case $((_sensa_waited = 0)) in esac ;; esac
    } 9>&2 2>/dev/null || :' DEBUG EXIT
    if [ -n "${SENSA_BASH_ENV-}" ]; then . "$SENSA_BASH_ENV"; fi
} 2>/dev/null
