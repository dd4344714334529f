/* The fixed text of the report's page, as two strings with the data between them. Data only. */
    .section .rodata
    .globl page_before_data, page_after_data
page_before_data:
    .incbin "plancc/report/page.html"
    .ascii "<script id=\"data\" type=\"application/json\">\n\0"
page_after_data:
    .ascii "\n</script>\n<script>\n"
    .incbin "plancc/report/words.js"
    .incbin "plancc/report/charts.js"
    .incbin "plancc/report/tables.js"
    .incbin "plancc/report/answers.js"
    .incbin "plancc/report/flash.js"
    .ascii "</script>\n\0"

    .section .note.GNU-stack, "", @progbits
