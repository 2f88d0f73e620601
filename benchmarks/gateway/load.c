/* load PORT FLOW REQUESTS PARTICIPANTS WINDOW RATE TLS: sends FIX 4.4 requests on loopback, and prints JSON.
 *
 * FLOW is a key of `flows`. Participants log on as FIRM1, FIRM2 and so on. With RATE 0 each keeps up to WINDOW
 * requests in flight, and latency runs from the write. Otherwise requests fall due at RATE a second, and latency runs
 * from when each was due, so that a stall counts against every request that it holds up. */
#include "wire.h"
#ifdef WITH_TLS
#include <openssl/ssl.h>
#endif

#define SLICE 100000
#define BUFFER (1 << 18)
#define PATIENCE_SECONDS 20

typedef struct {
  const char *type, *terms;
  int refers_back; /* how many of this participant's requests ago its original was */
} Step;

#define BUY(symbol, price) "55=" symbol SOH "54=1" SOH "38=5" SOH "40=2" SOH "44=" price SOH "59=0" SOH "21=1" SOH
#define SELL(symbol, price) "55=" symbol SOH "54=2" SOH "38=5" SOH "40=2" SOH "44=" price SOH "59=0" SOH "21=1" SOH
static const struct {
  const char *name;
  Step steps[4];
} flows[] = {
    /* The band of BAXH04 is 97.30 to 97.35, so one order in four is refused. */
    {"orders", {{"D", BUY("BAXH04", "97.30")}, {"D", SELL("BAXH04", "97.35")}, {"D", BUY("BAXH04", "97.32")}, {"D", BUY("BAXH04", "97.36")}}},
    {"resting", {{"D", BUY("BAXH04", "97.30")}, {"D", SELL("BAXH04", "97.35")}, {"D", BUY("BAXH04", "97.32")}, {"D", SELL("BAXH04", "97.34")}}},
    {"mix", {{"D", BUY("BAXH04", "97.30")}, {"G", BUY("BAXH04", "97.31"), 1}, {"D", SELL("BAXH04-BAXM04", "0.20")}, {"F", "55=BAXH04" SOH "54=1" SOH "38=5" SOH, 2}}},
};

typedef struct {
  int socket, logged_on;
  long index, seq, sent, answered, held;
  char addresses[48], input[BUFFER];
  void *tls;
} Firm;

static const Step *steps;
static Firm *firms;
static long firm_count, each, window, answered, accepted, run;
static double rate, started, *latencies, *slice_ends;
static char output[BUFFER];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static long transfer(Firm *firm, char *data, long size, int writing) {
#ifdef WITH_TLS
  if (firm->tls) return writing ? SSL_write(firm->tls, data, size) : SSL_read(firm->tls, data, size);
#endif
  return writing ? send(firm->socket, data, size, MSG_NOSIGNAL) : read(firm->socket, data, size);
}

static void send_output(Firm *firm, char *end) {
  if (transfer(firm, output, end - output, 1) != end - output) die("cannot write");
}

static void send_admin(Firm *firm, const char *type, const char *fields) {
  send_output(firm, end_message(output, add_text(begin_message(output, type, firm->seq++, firm->addresses), fields)));
}

static char *add_id(char *at, const char *tag, long number) {
  return add_text(add_number(add_text(add_number(add_text(at, tag), run), "-"), number), SOH);
}

static double due(Firm *firm, long number) { return started + (number * firm_count + firm->index) / rate; }

static void send_requests(Firm *firm) {
  char *at = output;
  double time = now();
  if (!rate && firm->sent - firm->answered > window / 2) return;
  for (; firm->sent < each && firm->sent - firm->answered < window; firm->sent++) {
    if (rate && due(firm, firm->sent) > time) break;
    const Step *step = &steps[firm->sent % 4];
    char *start = at;
    at = add_id(begin_message(at, step->type, firm->seq++, firm->addresses), "11=", firm->sent);
    if (step->refers_back) at = add_id(at, "41=", firm->sent - step->refers_back);
    at = end_message(start, add_text(add_text(add_text(add_text(at, step->terms), "60="), utc_now()), SOH));
    latencies[firm->index * each + firm->sent] = rate ? due(firm, firm->sent) : time;
  }
  if (at > output) send_output(firm, at);
}

static void take_message(Firm *firm, char *start, char *end, double time) {
  char type = *value_of(start, end, SOH "35=");
  if (type == 'A') firm->logged_on = 1;
  if (type == '3' || type == 'j' || type == '5') *end = 0, die(start);
  if (type != '8' && type != '9') return;
  double *latency = &latencies[firm->index * each + atol(strchr(value_of(start, end, SOH "11="), '-') + 1)];
  *latency = time - *latency;
  accepted += type == '8' && *value_of(start, end, SOH "39=") != '8';
  firm->answered++;
  if (++answered % SLICE == 0) slice_ends[answered / SLICE] = time;
}

static void receive(Firm *firm) {
  long got = transfer(firm, firm->input + firm->held, BUFFER - 1 - firm->held, 0);
  if (got <= 0) die("the server closed the connection");
  char *at = firm->input, *limit = at + firm->held + got, *end;
  double time = now();
  for (; (end = message_end(at, limit)); at = end) take_message(firm, at, end, time);
  memmove(firm->input, at, firm->held = limit - at);
}

static void log_on(Firm *firm, int port, int tls, int poller) {
  struct sockaddr_in address = loopback(port);
  firm->socket = socket(AF_INET, SOCK_STREAM, 0), firm->seq = 1;
  setsockopt(firm->socket, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){PATIENCE_SECONDS}, sizeof(struct timeval));
  setsockopt(firm->socket, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){PATIENCE_SECONDS}, sizeof(struct timeval));
  if (connect(firm->socket, (struct sockaddr *)&address, sizeof address)) die("cannot connect");
  watch(poller, firm->socket, firm);
#ifdef WITH_TLS
  if (tls) {
    SSL_set_fd(firm->tls = SSL_new(SSL_CTX_new(TLS_client_method())), firm->socket);
    if (SSL_connect(firm->tls) != 1) die("the TLS handshake failed");
  }
#endif
  sprintf(firm->addresses, SOH "49=FIRM%ld" SOH "56=MX" SOH, firm->index + 1);
  send_admin(firm, "A", "98=0" SOH "108=600" SOH "141=Y" SOH);
  while (!firm->logged_on) receive(firm);
}

static void trade(int poller) {
  struct epoll_event ready[256];
  double heard = slice_ends[0] = started = now();
  for (long index = 0; index < firm_count; index++) send_requests(&firms[index]);
  while (answered < each * firm_count) {
    int count = epoll_wait(poller, ready, 256, rate ? 0 : 1000);
    if (count > 0) heard = now();
    else if (now() - heard > PATIENCE_SECONDS) die("the server has stopped answering");
    for (int index = 0; index < count; index++) receive(ready[index].data.ptr), send_requests(ready[index].data.ptr);
    for (long index = 0; rate && index < firm_count; index++) send_requests(&firms[index]);
  }
}

static int ascending(const void *a, const void *b) { return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b); }

static void report(double seconds) {
  qsort(latencies, answered, sizeof(double), ascending);
  printf("{\"requests\": %ld, \"accepted\": %ld, \"seconds\": %f, \"rate\": %f, \"p50\": %f, \"p99\": %f, \"p999\": %f, \"slices\": [",
         answered, accepted, seconds, answered / seconds, latencies[answered / 2] * 1e6,
         latencies[answered * 99 / 100] * 1e6, latencies[answered * 999 / 1000] * 1e6);
  for (long slice = 1; slice <= answered / SLICE; slice++)
    printf("%s%f", slice > 1 ? ", " : "", SLICE / (slice_ends[slice] - slice_ends[slice - 1]));
  puts("]}");
}

int main(int count, char **words) {
  if (count != 8) die("usage: load PORT FLOW REQUESTS PARTICIPANTS WINDOW RATE TLS");
  for (unsigned index = 0; index < sizeof flows / sizeof *flows; index++)
    if (!strcmp(flows[index].name, words[2])) steps = flows[index].steps;
  firm_count = atol(words[4]), window = atol(words[5]), rate = atof(words[6]), run = getpid();
  if (!steps || firm_count < 1 || window < 1 || window > 1024) die("bad flow, participants or window");
  each = atol(words[3]) / firm_count;
  firms = calloc(firm_count, sizeof(Firm));
  latencies = calloc(each * firm_count, sizeof(double));
  slice_ends = calloc(each * firm_count / SLICE + 1, sizeof(double));
  int poller = epoll_create1(0);
  for (long index = 0; index < firm_count; index++)
    firms[index].index = index, log_on(&firms[index], atoi(words[1]), atoi(words[7]), poller);
  trade(poller);
  report(now() - started);
  for (long index = 0; index < firm_count; index++) {
    send_admin(&firms[index], "5", "");
    transfer(&firms[index], output, BUFFER, 0);
  }
}
