/* floor PORT ADDRESSES: acknowledges every order with no validation, decision or store, one connection at a time.
 * It is the least that any server must do, and stands in for the matching engine when forwarding is measured. */
#include "wire.h"

static char input[1 << 17], output[1 << 20];

static char *answer(char *out, char *in, char *end, long seq, const char *addresses) {
  char type = *value_of(in, end, SOH "35="), *at;
  if (type == 'A') {
    at = add_text(begin_message(out, "A", seq, addresses), "98=0" SOH "108=600" SOH);
  } else if (type == 'D') {
    char *id = value_of(in, end, SOH "11=");
    at = add_number(add_text(begin_message(out, "8", seq, addresses), "37="), seq);
    at = add_number(add_text(at, SOH "17="), seq);
    at = mempcpy(add_text(at, SOH "11="), id, (char *)memchr(id, 1, end - id) - id);
    at = add_text(at, SOH "150=0" SOH "39=0" SOH "55=BAXH04" SOH "54=1" SOH "151=5" SOH "14=0" SOH "6=0" SOH);
  } else {
    at = begin_message(out, type == '5' ? "5" : "0", seq, addresses);
  }
  return end_message(out, at);
}

static void serve(int client, const char *addresses) {
  long held = 0, seq = 1, got;
  while ((got = read(client, input + held, sizeof input - held)) > 0) {
    char *in = input, *limit = input + held + got, *out = output, *end;
    for (; (end = message_end(in, limit)); in = end) out = answer(out, in, end, seq++, addresses);
    memmove(input, in, held = limit - in);
    if (send(client, output, out - output, MSG_NOSIGNAL) != out - output) return;
  }
}

int main(int count, char **words) {
  if (count != 3) die("usage: floor PORT ADDRESSES");
  struct sockaddr_in address = loopback(atoi(words[1]));
  int listener = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 8)) die("cannot listen");
  for (int client; (client = accept(listener, NULL, NULL)) >= 0; close(client)) serve(client, words[2]);
}
