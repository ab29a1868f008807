/* How the glue offers a function to JavaScript. src/exports.d.ts lists them all. */
#ifndef WEB_EXPORTED_H
#define WEB_EXPORTED_H

#define EXPORTED __attribute__((visibility("default")))

#endif
