/* Text in Graphviz's language. */
#ifndef MVSTM_CHECK_GRAPHVIZ_H
#define MVSTM_CHECK_GRAPHVIZ_H

#include <stdio.h>

/* Inside quotes, Graphviz gives a meaning to these three characters only. */
static inline void put_quoted(FILE *graph, const char *text)
{
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            fputc('\\', graph);
        if (*text == '&')
            fputs("&amp;", graph);
        else
            fputc(*text, graph);
    }
}

#endif
