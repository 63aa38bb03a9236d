// The server as a library with a C interface, which the Python package loads.
// It makes the calls of volery.v1.VoleryService on encoded messages, with no
// socket. Only that package uses it, and the two are released together; a
// change that breaks it raises the number in the library's name.
//
// Every function is safe for concurrent use, except that one thread at a time
// may receive from a call, and nothing may use a handle while it is freed. A
// forked child must leave its parent's handles alone.

#ifndef VOLERY_SERVER_EMBEDDED_EMBEDDED_H_
#define VOLERY_SERVER_EMBEDDED_EMBEDDED_H_

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct VoleryServer VoleryServer;
typedef struct VoleryCall VoleryCall;

// Valid until the call is received from again, or freed.
typedef struct VoleryReply {
  // An encoded response, or the text of the status that ended the call.
  const char* data;
  size_t size;
  // `OptimizeResponse.batch.points`, which is left out of `data` because it is
  // large, and encoding and decoding would each copy it.
  const double* points;
  size_t point_bytes;
} VoleryReply;

// What volery_receive returns, other than a gRPC status code.
enum { kVoleryMessage = -1, kVoleryNothingYet = -2 };

// Opens "memory" or a SQLite file. Never returns null: see volery_open_error.
VoleryServer* volery_open(const char* store);
// Why the store could not be opened, or null if it was.
const char* volery_open_error(const VoleryServer* server);
// Writes every session out, ends every call, and lets go of the store.
void volery_close(VoleryServer* server);
// The server's calls may outlive this.
void volery_free_server(VoleryServer* server);

// Begins a call of `method`, such as "Optimize".
VoleryCall* volery_start(VoleryServer* server, const char* method);
// Handles a request on this thread. A failure ends the call.
void volery_send(VoleryCall* call, const char* data, size_t size);
// Waits at most `milliseconds` for a message, or for the status that follows
// the last one.
int volery_receive(VoleryCall* call, int milliseconds, VoleryReply* reply);
// Says that no more requests will come: a worker leaves its session.
void volery_close_sending(VoleryCall* call);
// Ends the call as a lost connection would.
void volery_cancel(VoleryCall* call);
// Cancels the call, unless it has ended.
void volery_free_call(VoleryCall* call);

#ifdef __cplusplus
}
#endif

#endif  // VOLERY_SERVER_EMBEDDED_EMBEDDED_H_
