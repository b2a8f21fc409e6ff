// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * All of this runs on the library's threads. For an event that has no hook the
 * library logs the whole message, keys included, so every event has one.
 */
#include "base/log.h"
#include "diameter/node.h"

#define TEXT_SIZE 400

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char first_error[TEXT_SIZE];
static atomic_bool started;
static atomic_int goodbyes;

/* The library cancels its threads, which must not happen under a lock. */
static void say(enum log_level level, const char *text)
{
	static struct log_limit limits[LOG_LEVEL_DEBUG];
	int old;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &old);
	pthread_mutex_lock(&lock);
	if (level == LOG_LEVEL_DEBUG)
		log_debug("Diameter: %s", text);
	else
		log_print_limited(&limits[level], level, "Diameter: %s", text);
	pthread_mutex_unlock(&lock);
	pthread_setcancelstate(old, NULL);
}

void hooks_warn(const char *fmt, ...)
{
	char text[TEXT_SIZE];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	say(LOG_LEVEL_WARN, text);
}

static PRINTF_LIKE(2, 0) void on_log(int level, const char *fmt, va_list args)
{
	char text[TEXT_SIZE];

	/* Below this level, and in the latter case, come dumps of data. */
	if (level < FD_LOG_NOTICE || strstr(fmt, "Invalid AVP"))
		return;
	vsnprintf(text, sizeof(text), fmt, args);
	if (level >= FD_LOG_ERROR && !started && !first_error[0])
		memcpy(first_error, text, sizeof(text));

	/* The library traces each failed call in addition to the cause. */
	if (level == FD_LOG_ERROR && started && !strstr(text, "ERROR: "))
		say(LOG_LEVEL_WARN, text);
	else
		say(LOG_LEVEL_DEBUG, text);
}

int hooks_start_logging(void)
{
	return fd_log_handler_register(on_log);
}

const char *hooks_first_error(void)
{
	const char *tab = strrchr(first_error, '\t');

	/* What comes before a tab is the text of the call that failed. */
	if (tab)
		return tab + 1;
	return first_error[0] ? first_error : "no cause was given";
}

void hooks_started(void)
{
	started = true;
}

int hooks_goodbyes(void)
{
	return goodbyes;
}

/*
 * The library would take a connection from anyone who gives the name of a peer
 * that we connect to, and ask no validator. It drops one that lacks a CER.
 */
static void check_newcomer(struct msg *message)
{
	char name[DIAMETER_NAME_SIZE];

	if (avp_get_text(message, AVP_ORIGIN_HOST, name, sizeof(name)) &&
	    !node_find_peer(name))
		return;
	hooks_warn("refused a connection from \"%s\": %s", name,
		   name[0] ? "it is for us to connect to that peer" :
			     "it has no valid name");
	header_of(message)->msg_appl = AI_RELAY;
}

static void check_answer(struct msg *message, struct node_peer *peer)
{
	uint32_t code = header_of(message)->msg_code, result;
	struct avp *avp;

	/* If an answer is faulty, the library aborts unless this has a value. */
	while ((avp = avp_find(message, AVP_RESULT_CODE)) &&
	       !avp_get_u32(message, AVP_RESULT_CODE, &result))
		fd_msg_free(avp);
	if (code == CC_DEVICE_WATCHDOG && peer)
		peer->drained = true;
	if (code == CC_DISCONNECT_PEER)
		goodbyes++;
}

static void connected(struct peer_hdr *from, struct node_peer *peer)
{
	char text[TEXT_SIZE];

	if (peer) {
		peer->known_down = false;
		peer->drained = true;
	}
	snprintf(text, sizeof(text), "connected to %s", from->info.pi_diamid);
	say(LOG_LEVEL_INFO, text);
}

static void not_connected(struct msg *message, const char *name,
			  struct node_peer *peer, const char *why)
{
	uint32_t result;

	if (peer && atomic_exchange(&peer->known_down, true))
		return;
	if (avp_get_u32(message, AVP_RESULT_CODE, &result))
		hooks_warn("%s refuses the connection with result %u", name,
			   result);
	else
		hooks_warn("no connection with %s: %s", name, why);
}

static bool is_answer(struct msg *message)
{
	return message && !(header_of(message)->msg_flags & CMD_FLAG_REQUEST);
}

static void on_event(enum fd_hook_type type, struct msg *message,
		     struct peer_hdr *from, void *other,
		     struct fd_hook_permsgdata *unused, void *arg)
{
	const char *name = from ? from->info.pi_diamid : "a peer";
	struct node_peer *peer = from ? node_find_peer(name) : NULL;
	DiamId_t source = NULL;

	switch (type) {
	case HOOK_MESSAGE_RECEIVED:
		if (!from)
			check_newcomer(message);
		else if (is_answer(message))
			check_answer(message, peer);
		break;
	case HOOK_MESSAGE_DROPPED:
		if (peer && is_answer(message))
			peer->late_answers++;
		else
			hooks_warn("dropped a message: %s", (char *)other);
		break;
	case HOOK_MESSAGE_PARSING_ERROR:
		if (message)
			fd_msg_source_get(message, &source, NULL);
		hooks_warn("a message from %s is faulty: %s", source ?: name,
			   message && other ? (char *)other :
					      "it cannot be parsed");
		break;
	case HOOK_PEER_CONNECT_SUCCESS:
		if (from)
			connected(from, peer);
		break;
	case HOOK_PEER_CONNECT_FAILED:
		not_connected(message, name, peer, other);
		break;
	default:
		break;
	}
}

int hooks_register(void)
{
	static struct fd_hook_hdl *handle;

	return fd_hook_register((2U << HOOK_LAST) - 1, on_event, NULL, NULL,
				&handle);
}
