# Writes FOLDER/NAME.3 for each /** comment in the headers, and FOLDER/mvstm.7 for the library.
# A comment is "NAME - summary", then paragraphs, of which "Return:" and "Progress:" become
# sections, and then the prototype. The first header supplies the overview.

function escaped(text) {
    gsub(/\\/, "\\e", text)
    return text ~ /^[.']/ ? "\\&" text : text
}

# Puts the library's names in bold and `arguments` in italics.
function prose(text) {
    text = escaped(text)
    gsub(/(mvstm|MVSTM)_[A-Za-z0-9_]+/, "\\fB&\\fP", text)
    while (match(text, /`[^`]+`/))
        text = substr(text, 1, RSTART - 1) "\\fI" substr(text, RSTART + 1, RLENGTH - 2) "\\fP" \
               substr(text, RSTART + RLENGTH)
    return text
}

function emit(macro) {
    body = body macro "\n"
    pending_break = 0
}

function add_comment_line(text) {
    sub(/^ \* ?/, "", text)
    if (text == "") {
        pending_break = body != ""
        return
    }
    if (sub(/^Return: /, "", text)) {
        emit(".SH RETURN VALUE")
        text = (text ~ /^mvstm_/ ? substr(text, 1, 1) : toupper(substr(text, 1, 1))) substr(text, 2)
    } else if (sub(/^Progress: /, "", text)) {
        emit(".SH PROGRESS")
        text = toupper(substr(text, 1, 1)) substr(text, 2)
        has_progress = 1
    } else if (sub(/^- /, "", text)) {
        emit(".IP \\(bu 2")
    } else if (pending_break) {
        emit(".PP")
    }
    sub(/^ +/, "", text)
    body = body prose(text) "\n"
}

function heading(file, title, section, name_line) {
    printf ".TH %s %d \"\" \"mvstm %s\"\n.SH NAME\n%s\n", toupper(title), section, version,
           name_line > file
    printf ".SH SYNOPSIS\n.nf\n#include <mvstm.h>\n" > file
}

# The names that the text mentions, as references.
function see_also(text,    found, list, seen) {
    seen[name] = 1
    while (match(text, /mvstm_[a-z_]+\\fP\(\)/)) {
        found = substr(text, RSTART, RLENGTH - 5)
        text = substr(text, RSTART + RLENGTH)
        if (!(found in seen))
            list = list ".BR " found " (3),\n"
        seen[found] = 1
    }
    return list ".BR mvstm (7)\n"
}

function write_page(    file, i) {
    if (!has_progress || !index(prototype, name "(")) {
        printf "%s: %s lacks its progress guarantee or its prototype\n", FILENAME, name > "/dev/stderr"
        exit 1
    }
    file = folder "/" name ".3"
    heading(file, name, 3, name " \\- " summary)
    if (FILENAME ~ /history\.h$/)
        printf "/* cc app.c $(pkg\\-config \\-\\-cflags \\-\\-libs mvstm\\-checked) */\n" > file
    for (i = 1; i <= type_count; i++)
        if (prototype ~ "[(, ]" type_names[i] " " && types[type_names[i]] !~ /mvstm__(value|stamp)/)
            printf ".PP\n%s", types[type_names[i]] > file
    printf ".PP\n%s.fi\n", prototype > file
    printf "%s%s.SH SEE ALSO\n%s", body ~ /^\.SH/ ? "" : ".SH DESCRIPTION\n", body,
           see_also(body) > file
    close(file)
    functions = functions ".TP\n.BR " name " (3)\n" summary "\n"
}

FNR == 1 && NR == 1 { state = "overview"; next }
state == "overview" && /^ \*\// { overview = body; state = ""; next }
state == "overview" { if (FNR > 3) add_comment_line($0); next }

/^\/\*\*$/ { state = "title"; body = prototype = ""; has_progress = pending_break = 0; next }
state == "title" { name = $2; summary = $0; sub(/^[^-]*- /, "", summary); state = "comment"; next }
state == "comment" && /^ \*\// { state = "prototype"; next }
state == "comment" { add_comment_line($0); next }
state == "prototype" {
    if (!sub(/^MVSTM_API /, ""))
        sub(/^          /, "")
    prototype = prototype escaped($0) "\n"
    if (/;$/) {
        write_page()
        state = ""
    }
    next
}

# Types, with the one-line comment above each, and the constants with a comment beside them.
/^typedef / { state = "type"; type = previous ~ /^\/\* .*\*\/$/ ? previous "\n" : "" }
state == "type" {
    if (!/mvstm__reserved/)
        type = type escaped($0) "\n"
    if (/^[^ ].*;$/ && match($0, /mvstm_[a-z_]+(\(|;$)/)) {
        type_names[++type_count] = substr($0, RSTART, RLENGTH - 1)
        types[type_names[type_count]] = type
        state = ""
    }
}
/^(#define|   ) MVSTM_[A-Z_]+ .*\/\* .* \*\/$/ {
    meaning = $0
    gsub(/^.*\/\* | \*\/$/, "", meaning)
    constants = constants ".TP\n.B " ($1 == "#define" ? $2 : $1) "\n" prose(meaning) "\n"
}
{ previous = $0 }

END {
    file = folder "/mvstm.7"
    heading(file, "mvstm", 7, "mvstm \\- lock-free, multi-version software transactional memory")
    printf ".PP\ncc app.c $(pkg\\-config \\-\\-cflags \\-\\-libs mvstm)\n" > file
    printf "cc app.c $(pkg\\-config \\-\\-cflags \\-\\-libs mvstm\\-checked)\n.fi\n" > file
    printf ".SH DESCRIPTION\n%s.SH FLAGS AND CODES\n%s.SH FUNCTIONS\n%s", overview, constants,
           functions > file
    printf ".SH SEE ALSO\n.BR mvstm\\-bench (1),\n.BR mvstm\\-check (1)\n" > file
}
