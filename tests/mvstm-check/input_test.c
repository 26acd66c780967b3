/* Files as people have them, files that are wrong, and the command line. */
#include "../../tools/mvstm-check/read/refusal.h"
#include "run.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLES "tests/mvstm-check/samples/"
#define WRITE "{:type :ok :process 0 :value [[:w :x 1]]}\n"
#define INVOKE "{:type :invoke :process 0 :value [[:w :x 1]]}\n"
#define JSON_WRITE "{\"type\":\"ok\",\"process\":0,\"value\":[[\"w\",\"x\",1]]}"

static const char *const samples[] = {SAMPLES "long-fork.txt", SAMPLES "lost-update.edn",
                                      SAMPLES "write-skew.json"};

static char *with_line_ends(const char *prefix, const char *text, const char *line_end)
{
    char *changed = calloc(strlen(prefix) + strlen(text) * strlen(line_end) + 1, 1);
    assert_non_null(changed);
    char *to = stpcpy(changed, prefix);
    for (; *text; text++)
        to = *text == '\n' ? stpcpy(to, line_end) : (char *)memset(to, *text, 1) + 1;
    return changed;
}

static struct run run_encoded(char *text, const char *encoding)
{
    char encoded[BUFSIZ];
    char *to = encoded;
    size_t room = sizeof encoded;
    size_t left = strlen(text);
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &text, &left, &to, &room), 0);
    iconv_close(converter);
    return run_on_bytes("--level ser", encoded, (size_t)(to - encoded));
}

static void encodings_marks_and_line_ends_change_nothing(void **state)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
                                            "UTF-32BE"};
    static const char *const line_ends[] = {"\n", "\r\n", "\r", " \t\r\r\n"};
    (void)state;
    for (size_t s = 0; s < COUNT_OF(samples); s++) {
        char *sample = file_contents(samples[s], NULL);
        char *expected = strdup(run_on_file("--level ser", samples[s]).out);
        assert_non_null(strstr(expected, "    line "));
        for (size_t i = 0; i < 2 * COUNT_OF(line_ends); i++) {
            char *text = with_line_ends(i % 2 ? "\xef\xbb\xbf" : "", sample, line_ends[i / 2]);
            for (size_t e = 0; e < COUNT_OF(encodings); e++)
                assert_string_equal(run_encoded(text, encodings[e]).out, expected);
            free(text);
        }
        free(expected);
        free(sample);
    }
}

static void blank_lines_and_comments_change_nothing(void **state)
{
    static const char *const fillers[] = {"\n\n  \n",   "\n; \"a\n",   "\n# b [\n",
                                          "\n// c }\n", "\n#######\n", " ; d\n"};
    (void)state;
    for (size_t s = 0; s < COUNT_OF(samples); s++) {
        char *sample = file_contents(samples[s], NULL);
        for (size_t f = 0; f < COUNT_OF(fillers); f++) {
            char *text = with_line_ends(fillers[f], sample, fillers[f]);
            expect(run_on("--level rc", text), STATUS_VALID, " transactions committed, 1 ");
            expect(run_on("--level ser", text), STATUS_VIOLATION, " -> T");
            free(text);
        }
        free(sample);
    }
}

static void edn_may_hold_all_that_clojure_prints(void **state)
{
    (void)state;
    expect(run_on("",
                  "(#_{:type :ok :process 9 :value [[:r :x 7]]} #_ #_ 1 [2]\n"
                  " {:process :nemesis, :type :info, :value [:isolated {\"n1\" #{\"n2\"}}]}\n"
                  " #my.Op{:value ([:w \"k;\" +01N] [:w [1 :a] [2 3]]), :type :ok, :process 0,\n"
                  "   :error #error {:via [#object[java.lang.Thread 0x1 \"a\nb\\\"\"]]},\n"
                  "   :chars [\\] \\newline \\\"], :re #\"\\d+\", :at #inst \"2020\", :n ##Inf,\n"
                  "   :ns #:a{:b 1/2}, :ok? true}\n"
                  " {:type :ok :process 1 :value [[:r \"k\\u003b\" 1] [:r [1 :a] [2 3]]]})"),
           STATUS_VALID, "2 transactions committed");
    expect(run_on("", WRITE "{:type :ok :process 1 :value [[:r \":x\" 1]]}"), STATUS_VIOLATION,
           "line 2: read key \":x\" = 1");
}

static void order_within_a_map_or_set_changes_nothing(void **state)
{
    static const struct {
        const char *one, *other;
        bool are_equal;
    } cases[] = {{"{:a 1 :b 2}", "{:b 2 :a 1}", true},
                 {"{:a 1 :b 2}", "{:a 2 :b 1}", false},
                 {"#{1 10 2}", "#{2 1 10}", true},
                 {"#{1 10}", "#{1 10 2}", false},
                 {"[#{{:b #{2 1} :a 0} \"} x\"}]", "[#{\"} x\" {:a 0 :b #{1 2}}}]", true},
                 {"#{[1 2] 3}", "#{3 [2 1]}", false}};
    char text[BUFSIZ];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        snprintf(text, sizeof text,
                 "{:type :ok :process 0 :value [[:w :x %s]]}\n"
                 "{:type :ok :process 1 :value [[:r :x %s]]}",
                 cases[i].one, cases[i].other);
        assert_int_equal(run_on("", text).status,
                         cases[i].are_equal ? STATUS_VALID : STATUS_VIOLATION);
        snprintf(text, sizeof text,
                 "{:type :ok :process 0 :value [[:w %s 1]]}\n"
                 "{:type :ok :process 0 :value [[:r %s nil]]}",
                 cases[i].one, cases[i].other);
        assert_int_equal(run_on("--order session", text).status,
                         cases[i].are_equal ? STATUS_VIOLATION : STATUS_VALID);
    }
    expect(run_on("", "{\"type\":\"ok\",\"process\":0,\"value\":[[\"w\",1,{\"a\":1,\"b\":2}],"
                      "[\"r\",1,{\"b\":2,\"a\":1}]]}"),
           STATUS_VALID, "1 trans");
}

static void json_may_be_an_array_or_one_event_after_another(void **state)
{
    (void)state;
    expect(run_on("", "/* a\n */ [\n" JSON_WRITE ",\n" JSON_WRITE "]"), STATUS_VALID, "2 trans");
    expect(run_on("", JSON_WRITE "\n{\"type\":\":ok\",\"process\":1,\"note\":\"//"
                                 "#;\",\n\"value\":[[\":r\",\"x\",1.0]]}"),
           STATUS_VALID, "2 trans");
}

static void plume_may_have_spaces_extra_fields_and_interleaving(void **state)
{
    (void)state;
    expect(run_on("", "#k,v\n W ( 01 , +5 , 0 , 1 , 12:00 )\nr(1,0,1,2)\nr(1,5,0,1), # own\n"),
           STATUS_VALID, "2 transactions");
}

static void anything_else_is_refused_with_line_and_cause(void **state)
{
    static const char *const cases[][2] = {
        {"\nhello", "line 2: 'hello' starts no Jepsen history"},
        {"\x1f\x8b\x08", "compressed"},
        {"w(1,1,0,0)\nx(1,1,0,0)", "line 2: expected r(key,value,session,txn)"},
        {"w(1,1,0,0)\nr(1,a,0,0)", "line 2: the value should be an integer, not 'a'"},
        {"w(1,1,0)", "line 1: expected ',' and another field after the session"},
        {"w(1,1,0,0", "line 1: expected ')'"},
        {"w(1,1,0,0) r(1,2,0,0)", "line 1: unexpected 'r(1,2,0,0)'"},
        {"w(1,1,0,0)\nw(1,2,1,0)", "line 2: transaction 0 is in another session on line 1"},
        {WRITE "{:type :ok :process 0\n:value [", "line 3: the file ends before the ']'"},
        {"[" WRITE, "line 1: the file ends before the ']'"},
        {WRITE "}", "line 2: unexpected '}'"},
        {WRITE "#tag", "line 2: the file ends after a tag"},
        {WRITE "{:a \"b}", "line 2: the string that starts here does not end"},
        {WRITE "{:type}", "line 2: a map has a key with no value"},
        {WRITE "17", "line 2: expected an event"},
        {"[[" WRITE "]]", "line 1: expected an event"},
        {WRITE "{:process 0}", "line 2: the event has no 'type'"},
        {"{:type :ok :type :fail}", "line 1: the event has 'type' twice"},
        {"{:type :done :process 0}", "line 1: unknown type 'done'"},
        {"{:type :ok :process 0 :f :txn :value 3}", "line 1: the transaction's value is not a"},
        {"{:type :ok :process 0 :value [[:w 1]]}", "line 1: expected an operation"},
        {"{:type :ok :process 0 :value [[:cas 1 2]]}", "line 1: unknown operation 'cas'"},
        {WRITE "{:type :ok :process 0 :value [[:append :x 1]]}", "line 1: key :x is written as"},
        {INVOKE INVOKE, "line 2: process 0 invokes again"},
        {INVOKE WRITE WRITE, "line 3: this completion has no invocation"},
        {"[" JSON_WRITE ",\n{\"type\" 1}]", "line 2, column 9: JSON parse error"},
        {"{\"caf\xc3\xa9\": tru}", "line 1, column 12: JSON lexical error"},
        {"[" JSON_WRITE ",{\"type\":7}]", "line 1, column 59: unknown type '7'"},
        {"[" JSON_WRITE ",\n{\"type\":", "line 2: the file ends inside the event"},
        {"[" JSON_WRITE "\n", "line 1: the file ends inside the list"},
        {JSON_WRITE "\n\"abc", "line 2: JSON lexical error"},
        {JSON_WRITE "\n/* abc", "line 2: the comment that starts here does not end"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct run run = run_on("", cases[i][0]);
        expect(run, STATUS_REFUSED, cases[i][1]);
        assert_string_equal(run.out, "");
    }
    expect(run_on_bytes("", "w(1,1,0,0)\n", sizeof "w(1,1,0,0)\n"), STATUS_REFUSED,
           "line 2: a NUL");
    expect(run_on_bytes("", "\xff\xfe\n\0w", 5), STATUS_REFUSED,
           "line 2: invalid or truncated UTF");
}

static void an_empty_history_is_not_valid(void **state)
{
    static const char *const inputs[] = {"",
                                         "\xef\xbb\xbf\n",
                                         "; none\n",
                                         "[]",
                                         "{:type :info :process :nemesis}",
                                         "{:type :ok :process 0 :value []}"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        expect(run_on("", inputs[i]), STATUS_REFUSED, "the history is empty");
    expect(run_on("", "w(1,1,0,-1)"), STATUS_VALID, "Nothing committed");
}

static struct run run_on_repeats(const char *head, const char *unit, size_t count, const char *tail)
{
    char *text = malloc(strlen(head) + count * strlen(unit) + strlen(tail) + 1);
    assert_non_null(text);
    char *to = stpcpy(text, head);
    for (size_t i = 0; i < count; i++)
        to = stpcpy(to, unit);
    stpcpy(to, tail);
    struct run run = run_on("", text);
    free(text);
    return run;
}

static void input_beyond_the_limits_is_refused(void **state)
{
    const size_t many = 100000;
    (void)state;
    expect(run_on_repeats("{:a ", "[", many, ""), STATUS_REFUSED, "limit of 64");
    expect(run_on_repeats("{:a ", "#_", many, ""), STATUS_REFUSED, "limit of 64");
    expect(run_on_repeats("{:a ", "#_[", many, ""), STATUS_REFUSED, "limit of 64");
    expect(run_on_repeats("{\"a\":", "[", many, ""), STATUS_REFUSED, "limit of 64");
    expect(run_on_repeats("", "#a ", many, WRITE), STATUS_VALID, "1 transaction ");
    expect(run_on_repeats("w(", "1", MAX_NAME_BYTES, ",1,0,0)"), STATUS_VALID, "");
    expect(run_on_repeats("w(", "1", MAX_NAME_BYTES + 1, ",1,0,0)"), STATUS_REFUSED, "4096 bytes");
    expect(run_on_repeats("{:type :ok :process 0 :value [[:w :", "k", MAX_NAME_BYTES, " 1]]}"),
           STATUS_REFUSED, "4096 bytes");
}

static void strings_are_equal_only_if_their_characters_are(void **state)
{
    static const struct {
        const char *one, *other;
        bool are_equal;
    } cases[] = {{"\\ud83d", "\\ud83e", false},
                 {"\\ud83d", "?", false},
                 {"\\ud83d", "\\uD83D", true},
                 {"\\ud83dx", "\\ud83dy", false},
                 {"\\ud83d\\u0041", "\\ud83dA", true},
                 {"\\ud83d\\u0041", "\\ud83d\\u0441", false},
                 {"\\ude00\\\"", "\\ude01\\\"", false},
                 {"\\\\ud83d", "\\ud83d", false},
                 {"\\ud83d\\ude00", "\xf0\x9f\x98\x80", true},
                 {"\\u0000a", "\\u0000b", false},
                 {"\\\"\xc2\xa0", "\\\" ", false},
                 {"\xc2\xa0", "\\u00a0", true},
                 {"x\xef\xbb\xbf", "x", false}};
    char text[BUFSIZ];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        enum status status = cases[i].are_equal ? STATUS_VALID : STATUS_VIOLATION;
        snprintf(text, sizeof text, "{:type :ok :value [[:w 1 [\"%s\"]] [:r 1 [\"%s\"]]]}",
                 cases[i].one, cases[i].other);
        expect(run_on("", text), status, "");
        snprintf(text, sizeof text,
                 "{\"type\":\"ok\",\"value\":[[\"w\",1,\"%s\"],[\"r\",1,\"%s\"]]}", cases[i].one,
                 cases[i].other);
        expect(run_on("", text), status, "");
    }
}

static void files_of_other_tools_are_named(void **state)
{
    static const char *const texts[][2] = {
        {"0\t:invoke\t:txn\t[[:w 1 1]]\n", "Jepsen's history.txt"},
        {":nemesis\t:info\t:start\tnil\n", "Jepsen's history.txt"},
        {"2024-01-01 10:00:00,000{GMT}\tINFO\t[jepsen test runner] jepsen.core: a", "Jepsen's log"},
        {"{:perf {:valid? true},\n :valid? true}", "results of a Jepsen run"},
        {"JEPSEN", "Jepsen's binary store"},
        {"{\n \"params\": {\"id\": 0, \"n_node\": 2}, \"data\": []}", "history of dbcop"},
        {"[\n [\n  {\"events\": [], \"committed\": true}]]", "history of dbcop"},
        {"// one\n[x:=1]\n---\n[x==1]", "history of dbcop"},
        {"\3757zXZ", "xzcat"},
        {"{:type :invoke :process 0 :f :cas :value [1 2]}", "events such as :cas, but no trans"},
        {"{:type :ok :f :read :value [1 2]}", "only the rw-register and list-append"}};
    static const uint8_t dbcop[][8] = {{1}, {3}, {5}, {10}, {4}, {9}, "generate"};
    static const char cobra[] = "S\0\0\0\1\0\0\0\7W\0\0";
    (void)state;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        expect(run_on("", texts[i][0]), STATUS_REFUSED, texts[i][1]);
    expect(run_on_bytes("", dbcop, sizeof dbcop), STATUS_REFUSED, "history of dbcop; convert");
    expect(run_on_bytes("", cobra, sizeof cobra), STATUS_REFUSED, "log of Cobra; convert");
}

static void elle_s_names_set_a_level_and_an_order(void **state)
{
    static const char *const cases[][2] = {
        {"read-uncommitted", "ru\",\"order\":\"none"},
        {"strong-session-read-committed", "rc\",\"order\":\"session"},
        {"strong-PL-2", "rc\",\"order\":\"realtime"},
        {":snapshot-isolation", "si\",\"order\":\"none"},
        {"strong-session-snapshot-isolation", "si\",\"order\":\"session"},
        {"strong-snapshot-isolation", "si\",\"order\":\"realtime"},
        {"SERIALIZABLE", "ser\",\"order\":\"none"},
        {"serializable --order session", "ser\",\"order\":\"session"},
        {"strict-serializable", "ser\",\"order\":\"realtime"},
        {"strong-serializable --order realtime", "ser\",\"order\":\"realtime"},
        {"strict-serializable --level rc", "rc\",\"order\":\"none"}};
    char arguments[BUFSIZ];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        snprintf(arguments, sizeof arguments, "--json --level %s", cases[i][0]);
        expect(run_on(arguments, INVOKE WRITE), STATUS_VALID, cases[i][1]);
    }
}

static void every_file_is_checked_and_the_gravest_status_wins(void **state)
{
#define PASSES " " SAMPLES "write-skew.json "
#define FAILS " " SAMPLES "long-fork.txt "
    (void)state;
    expect(run_on(PASSES "-", WRITE), STATUS_VALID, "\nstandard input: valid: ");
    expect(run_on(FAILS PASSES, ""), STATUS_VIOLATION, "\n" SAMPLES "write-skew.json: valid: ");
    expect(run_on("absent" FAILS "absent", ""), STATUS_VIOLATION, "long-fork.txt: violation: ");
    expect(run_on("absent" PASSES, ""), STATUS_REFUSED, "absent: No such file");
    expect(run_on("--json" PASSES FAILS, ""), STATUS_VIOLATION,
           "}\n{\"verdict\":\"violation\",\"file\":\"" SAMPLES "long-fork.txt\"");
}

static void bad_usage_is_named(void **state)
{
    static const char *const cases[][2] = {
        {"--level=psi", "not 'psi'"},
        {"--order causal", "not 'causal'"},
        {"--timeout 5s", "not '5s'"},
        {"--timeout nan", "not 'nan'"},
        {"--timeout -1", "not '-1'"},
        {"--level", "--level needs a value"},
        {"--fast", "unknown option '--fast'"},
        {"--exec", "unknown option '--exec'"},
        {"--lev ser", "unknown option '--lev'"},
        {"--lev=ser", "unknown option '--lev=ser'"},
        {"-xy", "unknown option '-x'"},
        {"--picture a.bmp", "unlike 'a.bmp'"},
        {"--print --json", "--print checks nothing"},
        {"--print", "needs an mvstm trace"},
        {"--print a b", "'b' is a second"},
        {"--picture c.dot a b", "'b' is a second"},
        {"--level repeatable-read", "not 'repeatable-read'"},
        {"--order session --level strict-serializable", "includes --order realtime"},
        {SAMPLES "absent", "absent: No such file"}};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect(run_on(cases[i][0], WRITE), STATUS_REFUSED, cases[i][1]);
    expect(run_on("--help", ""), STATUS_VALID, "Usage: mvstm-check");
    expect(run_on("--version", ""), STATUS_VALID, "mvstm-check 0.");
    expect(run_on("- --level=ser", WRITE), STATUS_VALID, "meets serializable");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodings_marks_and_line_ends_change_nothing),
        cmocka_unit_test(blank_lines_and_comments_change_nothing),
        cmocka_unit_test(edn_may_hold_all_that_clojure_prints),
        cmocka_unit_test(order_within_a_map_or_set_changes_nothing),
        cmocka_unit_test(json_may_be_an_array_or_one_event_after_another),
        cmocka_unit_test(plume_may_have_spaces_extra_fields_and_interleaving),
        cmocka_unit_test(anything_else_is_refused_with_line_and_cause),
        cmocka_unit_test(an_empty_history_is_not_valid),
        cmocka_unit_test(input_beyond_the_limits_is_refused),
        cmocka_unit_test(strings_are_equal_only_if_their_characters_are),
        cmocka_unit_test(files_of_other_tools_are_named),
        cmocka_unit_test(elle_s_names_set_a_level_and_an_order),
        cmocka_unit_test(every_file_is_checked_and_the_gravest_status_wins),
        cmocka_unit_test(bad_usage_is_named),
    };
    return cmocka_run_group_tests_name("mvstm-check's input", tests, NULL, NULL);
}
