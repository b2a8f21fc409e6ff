// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Calls go to the first peer that is up, and on to the next after an error or a
 * share of the time-out. The library only carries a request to the chosen peer.
 */
#include <event2/event.h>
#include <sys/queue.h>

#include "base/alarm.h"
#include "base/error.h"
#include "base/log.h"
#include "base/table.h"
#include "diameter/node.h"

#define TIMEOUT_DEFAULT 5000
#define PENDING_DEFAULT 4096
#define SHUN_MS 30000
#define POLL_MS 20

/*
 * One thread of the library feeds all peers, and waits if a socket is full. So
 * a peer gets no more than this many requests that it may not have read.
 */
#define WINDOW 128

struct call {
	struct table_node by_id;
	TAILQ_ENTRY(call) link;
	struct diameter_client *client;
	const struct diameter_call_ops *ops;
	void *arg;
	struct event *timer;
	uint64_t deadline;
	int peer; /* Whose answer it waits for, or -1 while it is queued. */
	uint64_t numbers[DIAMETER_LINK_PEERS]; /* 0 for a peer not yet tried. */
	char why[DIAMETER_NAME_SIZE + 200];
};

TAILQ_HEAD(call_list, call);

struct diameter_client {
	struct event_base *base;
	struct diameter_link_config link;
	const struct diameter_command *command;
	struct dict_object *model;
	struct node_peer *peers[DIAMETER_LINK_PEERS];
	struct call_list queued, sent;
	unsigned int count;
	struct event *pump;
};

/*
 * The library may keep a request after its call has ended, so a request carries
 * a number and not a pointer: the call's, and the peer's place in this array.
 */
static struct node_peer *routes[NODE_PEERS_MAX];
static struct table calls;
static uint32_t last_id;

#define ID_MAX (UINT32_MAX / NODE_PEERS_MAX)

static unsigned int route_of(struct node_peer *peer)
{
	unsigned int i = 0;

	while (routes[i] && routes[i] != peer)
		i++;
	if (!routes[i])
		routes[i] = peer;
	return i;
}

/* On a thread of the library. */
static int route(void *arg, struct msg **message, struct fd_list *candidates)
{
	struct node_peer *chosen;
	struct fd_list *entry;
	void *data = NULL;

	fd_msg_anscb_get(*message, NULL, NULL, &data);
	chosen = routes[(uintptr_t)data % NODE_PEERS_MAX];
	for (entry = candidates->next; entry != candidates;
	     entry = entry->next) {
		struct rtd_candidate *candidate = (void *)entry;

		candidate->score = node_find_peer(candidate->diamid) == chosen ?
					   FD_SCORE_FINALDEST :
					   FD_SCORE_NO_DELIVERY;
	}
	return 0;
}

static void arm(struct event *timer, uint64_t ms)
{
	struct timeval delay = { (time_t)(ms / 1000),
				 (long)(ms % 1000) * 1000 };

	evtimer_add(timer, &delay);
}

static uint64_t time_left(const struct call *call)
{
	uint64_t now = now_ms();

	return call->deadline > now ? call->deadline - now : 0;
}

static void unlist(struct call *call)
{
	struct diameter_client *client = call->client;

	TAILQ_REMOVE(call->peer < 0 ? &client->queued : &client->sent, call,
		     link);
}

static void detach(struct call *call)
{
	unlist(call);
	table_remove(&calls, &call->by_id);
	event_free(call->timer);
	call->client->count--;
}

/* The callback may close the client, so nothing may follow this. */
static void finish(struct call *call, uint32_t result, struct msg *message)
{
	struct diameter_answer answer = { result, call->why, message };

	detach(call);
	call->ops->done(call->arg, &answer);
	free(call);
}

static void enqueue(struct call *call)
{
	call->peer = -1;
	TAILQ_INSERT_TAIL(&call->client->queued, call, link);
	arm(call->timer, time_left(call));
	arm(call->client->pump, 0);
}

static bool has_room(struct node_peer *peer)
{
	peer->read += atomic_exchange(&peer->late_answers, 0);
	if (atomic_exchange(&peer->drained, false) || peer->read > peer->sent)
		peer->read = peer->sent;
	return peer->sent - peer->read < WINDOW;
}

static bool is_open(const struct node_peer *peer)
{
	return fd_peer_get_state(peer->library) == STATE_OPEN;
}

static bool may_open_soon(const struct node_peer *peer)
{
	int state = fd_peer_get_state(peer->library);

	if (state == STATE_CLOSED)
		return !peer->known_down && !peer->sent;
	return !peer->known_down && state != STATE_SUSPECT &&
	       state != STATE_ZOMBIE;
}

/* Returns a peer or -1, and counts the untried peers that there is hope for. */
static int choose(const struct call *call, unsigned int *hopes)
{
	const struct diameter_client *client = call->client;
	int best = -1, shunned = -1;

	*hopes = 0;
	for (int i = (int)client->link.peer_count; i--;) {
		struct node_peer *peer = client->peers[i];

		if (call->numbers[i] || !(is_open(peer) || may_open_soon(peer)))
			continue;
		++*hopes;
		if (!is_open(peer) || !has_room(peer))
			continue;
		if (peer->shunned_until > now_ms())
			shunned = i;
		else
			best = i;
	}
	return best < 0 ? shunned : best;
}

static struct msg *write_request(struct call *call)
{
	const struct diameter_client *client = call->client;
	const struct diameter_link_config *link = &client->link;
	struct msg *message;
	struct avp_writer to;
	bool failed;

	if (fd_msg_new(client->model, MSGFL_ALLOC_ETEID, &message))
		return NULL;
	failed = fd_msg_new_session(message, NULL, 0);
	to = (struct avp_writer){ message, &failed };
	node_put_common(to, client->command);
	if (link->host[0])
		avp_put_text(to, AVP_DESTINATION_HOST, link->host);
	avp_put_text(to, AVP_DESTINATION_REALM,
		     link->realm[0] ? link->realm : fd_g_config->cnf_diamrlm);
	call->ops->write(call->arg, to);
	if (!failed)
		return message;
	avp_free_message(message);
	return NULL;
}

static void send_to(struct call *call, int index, unsigned int hopes)
{
	struct node_peer *peer = call->client->peers[index];
	uintptr_t number = call->by_id.hash * NODE_PEERS_MAX + route_of(peer);
	struct msg *message = write_request(call);

	unlist(call);
	call->peer = index;
	TAILQ_INSERT_TAIL(&call->client->sent, call, link);
	call->numbers[index] = ++peer->sent;
	arm(call->timer, time_left(call) / hopes);
	if (message) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
		node_send_request(message, (void *)number, time_left(call));
}

static void on_pump(evutil_socket_t fd, short what, void *arg)
{
	struct diameter_client *client = arg;
	struct call *call, *next;
	unsigned int hopes;
	int peer;

	for (call = TAILQ_FIRST(&client->queued); call; call = next) {
		next = TAILQ_NEXT(call, link);
		peer = choose(call, &hopes);
		if (peer >= 0) {
			send_to(call, peer, hopes);
		} else if (!hopes) {
			call->deadline = 0;
			arm(call->timer, 0);
		} else if (!call->why[0]) {
			/* It is new and may go anywhere, so no peer has room. */
			break;
		}
	}
	if (!TAILQ_EMPTY(&client->queued))
		arm(client->pump, POLL_MS);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct call *call = arg;
	struct node_peer *peer;
	unsigned int hopes;

	if (call->peer < 0) {
		if (!call->why[0])
			snprintf(call->why, sizeof(call->why), "no %s peer %s",
				 call->client->command->application_name,
				 call->deadline ? "could take it in time" :
						  "is connected");
		finish(call, 0, NULL);
		return;
	}
	peer = call->client->peers[call->peer];
	peer->shunned_until = now_ms() + SHUN_MS;
	snprintf(call->why, sizeof(call->why), "%s did not answer in time",
		 peer->config.name);
	choose(call, &hopes);
	if (hopes && time_left(call)) {
		log_warn_limited("%s; trying the next peer", call->why);
		unlist(call);
		enqueue(call);
	} else if (time_left(call) > POLL_MS) {
		arm(call->timer, time_left(call));
	} else {
		finish(call, 0, NULL);
	}
}

/* Returns 0 if there is none that makes sense. */
static uint32_t result_of(const struct call *call, struct msg *message)
{
	struct avp *group = avp_find(message, AVP_EXPERIMENTAL_RESULT);
	const struct msg_hdr *header = header_of(message);
	uint32_t result, vendor;

	if (header->msg_code != call->client->command->code)
		return 0;
	if (avp_get_u32(message, AVP_RESULT_CODE, &result))
		return result < DIAMETER_3GPP ? result : 0;
	if (avp_get_u32(group, AVP_VENDOR_ID, &vendor) &&
	    avp_get_u32(group, AVP_EXPERIMENTAL_RESULT_CODE, &result) &&
	    vendor == VENDOR_3GPP && result < DIAMETER_3GPP)
		return result | DIAMETER_3GPP;
	return 0;
}

static void take_answer(struct call *call, int index, struct msg *message)
{
	struct node_peer *peer = call->client->peers[index];
	uint32_t result = result_of(call, message);
	char text[128], origin[DIAMETER_NAME_SIZE];

	if (peer->read < call->numbers[index])
		peer->read = call->numbers[index];
	arm(call->client->pump, 0);
	avp_get_text(message, AVP_ERROR_MESSAGE, text, sizeof(text));
	avp_get_text(message, AVP_ORIGIN_HOST, origin, sizeof(origin));

	/* The library answers in our own name when a connection breaks. */
	if (!strcasecmp(origin, fd_g_config->cnf_diamid))
		snprintf(call->why, sizeof(call->why),
			 "the connection to %s was lost", peer->config.name);
	else
		snprintf(call->why, sizeof(call->why),
			 "%s answered with %sresult %u%s%s", peer->config.name,
			 result & DIAMETER_3GPP ? "3GPP's " : "",
			 result & ~DIAMETER_3GPP, text[0] ? ": " : "", text);

	/* These are the faults of one peer, which another may not have. */
	if (result && result / 1000 != 3 && result != DIAMETER_UNABLE) {
		finish(call, result, message);
	} else if (call->peer == index) {
		unlist(call);
		enqueue(call);
	}
}

void client_take_answer(void *data, struct msg *message)
{
	struct node_peer *peer = routes[(uintptr_t)data % NODE_PEERS_MAX];
	struct table_node *found =
		table_first(&calls, (uintptr_t)data / NODE_PEERS_MAX);
	struct call *call = found ? container_of(found, struct call, by_id) :
				    NULL;
	int index = -1;

	for (int i = 0; call && i < DIAMETER_LINK_PEERS; i++) {
		if (call->client->peers[i] == peer && call->numbers[i])
			index = i;
	}
	if (index >= 0)
		take_answer(call, index, message);
	else
		peer->late_answers++;
	avp_free_message(message);
}

int diameter_call(struct diameter_client *client,
		  const struct diameter_call_ops *ops, void *arg)
{
	struct call *call;

	if (client->count >= (client->link.max_pending ?: PENDING_DEFAULT))
		return -ENOBUFS;
	call = calloc(1, sizeof(*call));
	if (call)
		call->timer = evtimer_new(client->base, on_timer, call);
	if (!call || !call->timer) {
		free(call);
		return -ENOMEM;
	}
	call->client = client;
	call->ops = ops;
	call->arg = arg;
	call->deadline = now_ms() + (client->link.timeout ?: TIMEOUT_DEFAULT);
	last_id = last_id % ID_MAX + 1;
	table_add(&calls, &call->by_id, last_id);
	client->count++;
	enqueue(call);
	return 0;
}

static void drop_all(struct call_list *list)
{
	struct call *call, *next;

	for (call = TAILQ_FIRST(list); call; call = next) {
		next = TAILQ_NEXT(call, link);
		detach(call);
		free(call);
	}
}

void diameter_client_close(struct diameter_client *client)
{
	drop_all(&client->queued);
	drop_all(&client->sent);
	if (client->pump)
		event_free(client->pump);
	free(client);
	node_put();
}

static int set_up(struct diameter_client *client, struct error *err)
{
	static struct fd_rt_out_hdl *handle;
	const struct diameter_link_config *link = &client->link;

	/* The library calls the lowest priority last. */
	client->pump = evtimer_new(client->base, on_pump, client);
	if (!client->pump ||
	    (!handle && (table_init(&calls) ||
			 fd_rt_out_register(route, NULL, 0, &handle))))
		return error_set(err, "out of memory");
	for (unsigned int i = 0; i < link->peer_count; i++) {
		client->peers[i] = node_connect(&link->peers[i],
						&link->transport, err);
		if (!client->peers[i])
			return -1;
	}
	client->model = node_define(client->command, err);
	return client->model ? 0 : -1;
}

struct diameter_client *
diameter_client_open(struct event_base *base,
		     const struct diameter_config *config,
		     const struct diameter_link_config *link,
		     const struct diameter_command *command, struct error *err)
{
	struct diameter_client *client = calloc(1, sizeof(*client));

	if (!client || node_get(base, config, err)) {
		if (!client)
			error_set(err, "out of memory");
		free(client);
		return NULL;
	}
	client->base = base;
	client->link = *link;
	client->command = command;
	TAILQ_INIT(&client->queued);
	TAILQ_INIT(&client->sent);
	if (!set_up(client, err))
		return client;
	diameter_client_close(client);
	return NULL;
}
