// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "diameter/node.h"

#include <event2/event.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/error.h"
#include "base/log.h"

#define NO_STATE_MAINTAINED 1
#define BATCH_MAX 256
#define GOODBYE_MS 1000

struct parcel {
	struct msg *message;
	node_message_fn *handle;
	void *data;
	struct timespec expiry;
};

/* The library's threads outlive every user, so this is never freed. */
static struct {
	bool configured, started, listens;
	unsigned int users;
	struct node_peer peers[NODE_PEERS_MAX];
	unsigned int peer_count;
	struct address listen;
	struct diameter_transport listen_transport;
	struct fifo *inbox, *outbox;
	int wake_fd;
	struct event *wake;
} node;

void node_deliver(node_message_fn *handle, void *data, struct msg *message)
{
	struct parcel *parcel = malloc(sizeof(*parcel));

	if (parcel)
		*parcel = (struct parcel){ message, handle, data, {} };
	if (parcel && !fd_fifo_post(node.inbox, &parcel)) {
		eventfd_write(node.wake_fd, 1);
		return;
	}
	free(parcel);
	avp_free_message(message);
}

static void on_wake(evutil_socket_t fd, short what, void *arg)
{
	struct parcel *parcel;
	eventfd_t count;
	struct error err;

	if (diameter_start(&err))
		log_error("%s", err.text);
	eventfd_read(node.wake_fd, &count);
	for (int i = 0; i < BATCH_MAX; i++) {
		if (!node.users || fd_fifo_tryget(node.inbox, &parcel))
			return;
		parcel->handle(parcel->data, parcel->message);
		free(parcel);
	}
	eventfd_write(node.wake_fd, 1);
}

static void on_answer(void *data, struct msg **message)
{
	node_deliver(client_take_answer, data, *message);
	*message = NULL;
}

static void on_expiry(void *data, DiamId_t peer, size_t len,
		      struct msg **request)
{
	fd_msg_free(*request);
	*request = NULL;
}

/* Sending blocks while the library's short queue is full. */
static void *run_sender(void *arg)
{
	struct parcel *parcel;

	while (!fd_fifo_get(node.outbox, &parcel)) {
		if (parcel->data)
			fd_msg_send_timeout(&parcel->message, on_answer,
					    parcel->data, on_expiry,
					    &parcel->expiry);
		else
			fd_msg_send(&parcel->message, NULL, NULL);
		avp_free_message(parcel->message);
		free(parcel);
	}
	return NULL;
}

void node_send_request(struct msg *message, void *data,
		       unsigned int lifetime_ms)
{
	struct parcel *parcel = malloc(sizeof(*parcel));

	if (parcel) {
		*parcel = (struct parcel){ message, NULL, data, {} };
		parcel->expiry.tv_sec = time(NULL) + lifetime_ms / 1000 + 2;
		if (!fd_fifo_post(node.outbox, &parcel))
			return;
	}
	free(parcel);
	avp_free_message(message);
}

void node_send_answer(struct msg *message)
{
	node_send_request(message, NULL, 0);
}

int node_backlog(void)
{
	return fd_fifo_length(node.outbox);
}

void node_put_common(struct avp_writer to,
		     const struct diameter_command *command)
{
	struct avp_writer group = avp_put_group(to, AVP_VENDOR_APPLICATION_ID);

	avp_put_u32(group, AVP_VENDOR_ID, VENDOR_3GPP);
	avp_put_u32(group, AVP_AUTH_APPLICATION_ID, command->application);
	avp_put_u32(to, AVP_AUTH_SESSION_STATE, NO_STATE_MAINTAINED);
	if (!*to.failed && fd_msg_add_origin(to.parent, 0))
		*to.failed = true;
}

/* Threads inherit the mask, and signals are for the event loop's thread. */
static void block_signals(sigset_t *old)
{
	sigset_t all;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, old);
}

static int configure(const struct diameter_config *config, struct error *err)
{
	pthread_t sender;

	if (startup_configure(config, err))
		return -1;
	node.wake_fd = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK);
	if (node.wake_fd < 0 || fd_fifo_new(&node.inbox, 0) ||
	    fd_fifo_new(&node.outbox, 0) ||
	    pthread_create(&sender, NULL, run_sender, NULL))
		return error_set(err, "out of resources for Diameter");
	pthread_detach(sender);
	fd_g_config->cnf_flags.no_tcp = 1;
	fd_g_config->cnf_flags.no_sctp = 1;
	node.configured = true;
	return 0;
}

int node_get(struct event_base *base, const struct diameter_config *config,
	     struct error *err)
{
	sigset_t old;

	if (node.started)
		return error_set(err, "Diameter starts only once in a process");
	if (!node.configured) {
		block_signals(&old);
		configure(config, err);
		pthread_sigmask(SIG_SETMASK, &old, NULL);
		if (!node.configured)
			return -1;
	}
	if (!node.wake)
		node.wake = event_new(base, node.wake_fd, EV_READ | EV_PERSIST,
				      on_wake, NULL);
	if (!node.wake || event_add(node.wake, NULL))
		return error_set(err, "out of memory");
	node.users++;
	return 0;
}

void node_put(void)
{
	if (--node.users)
		return;
	event_free(node.wake);
	node.wake = NULL;
}

struct dict_object *node_define(const struct diameter_command *command,
				struct error *err)
{
	struct dict_application_data about = {
		command->application, (char *)command->application_name
	};
	struct dictionary *dict = fd_g_config->cnf_dict;
	struct dict_object *vendor, *application, *model = NULL;
	vendor_id_t vendor_id = VENDOR_3GPP;
	char name[64];
	int ret;

	/* Defining the same thing again gives the same object. */
	ret = fd_dict_search(dict, DICT_VENDOR, VENDOR_BY_ID, &vendor_id,
			     &vendor, ENOENT) ||
	      fd_dict_new(dict, DICT_APPLICATION, &about, vendor,
			  &application) ||
	      fd_disp_app_support(application, vendor, 1, 0);
	for (int request = 0; !ret && request <= 1; request++) {
		struct dict_cmd_data data = {
			command->code, name,
			CMD_FLAG_REQUEST | CMD_FLAG_PROXIABLE,
			CMD_FLAG_PROXIABLE | (request ? CMD_FLAG_REQUEST : 0)
		};

		snprintf(name, sizeof(name), "%s-%s", command->name,
			 request ? "Request" : "Answer");
		ret = fd_dict_new(dict, DICT_COMMAND, &data, application,
				  &model);
	}
	if (!ret)
		return model;
	error_set(err, "cannot define %s", command->application_name);
	return NULL;
}

static int use_transport(const struct diameter_transport *transport,
			 const struct address *address, struct error *err)
{
	int fd = socket(address->sa.sa_family, SOCK_STREAM | SOCK_CLOEXEC,
			transport->sctp ? IPPROTO_SCTP : IPPROTO_TCP);

	if (fd < 0)
		return error_errno(err, "cannot use %s",
				   transport->sctp ? "SCTP" : "TCP");
	close(fd);
	if (transport->sctp)
		fd_g_config->cnf_flags.no_sctp = 0;
	else
		fd_g_config->cnf_flags.no_tcp = 0;
	return 0;
}

static bool same_place(const struct address *a, struct diameter_transport at,
		       const struct address *b, struct diameter_transport bt)
{
	return address_equal(a, b) && at.sctp == bt.sctp &&
	       at.plain == bt.plain;
}

/* Without the last flag, the library would ignore a loopback address. */
static int add_endpoint(struct fd_list *list, struct address address,
			uint32_t kind)
{
	address.in.sin_port = 0;
	return fd_ep_add_merge(list, &address.sa, address.len,
			       kind | EP_ACCEPTALL);
}

struct node_peer *node_find_peer(const char *name)
{
	for (unsigned int i = 0; i < node.peer_count; i++) {
		if (!strcasecmp(node.peers[i].config.name, name))
			return &node.peers[i];
	}
	return NULL;
}

static int add_peer(struct node_peer *peer)
{
	struct peer_info info = { .pi_diamid = peer->config.name };
	sigset_t old;
	int ret;

	info.config.pic_flags.pro4 = peer->transport.sctp ? PI_P4_SCTP :
							    PI_P4_TCP;
	info.config.pic_flags.sec = peer->transport.plain ? PI_SEC_NONE :
							    PI_SEC_DEFAULT;
	info.config.pic_flags.persist = PI_PRST_ALWAYS;
	info.config.pic_port = ntohs(peer->config.address.in.sin_port);
	fd_list_init(&info.pi_endpoints, NULL);
	block_signals(&old);
	ret = add_endpoint(&info.pi_endpoints, peer->config.address,
			   EP_FL_CONF) ||
	      fd_peer_add(&info, "best", NULL, NULL) ||
	      fd_peer_getbyid(peer->config.name, strlen(peer->config.name), 1,
			      &peer->library);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (ret || !peer->library)
		return -1;

	/* A peer whose thread begins after the node's start idles up to 4 s. */
	while (fd_peer_get_state(peer->library) == STATE_NEW)
		usleep(1000);
	return 0;
}

struct node_peer *node_connect(const struct diameter_peer_config *config,
			       const struct diameter_transport *transport,
			       struct error *err)
{
	struct address address = diameter_address(&config->address, transport);
	struct node_peer *peer = node_find_peer(config->name);

	if (peer && same_place(&peer->config.address, peer->transport, &address,
			       *transport))
		return peer;
	if (peer) {
		error_set(err, "the peer %s is given in two different ways",
			  config->name);
	} else if (!strcasecmp(config->name, fd_g_config->cnf_diamid)) {
		error_set(err, "the peer %s has our own identity",
			  config->name);
	} else if (node.peer_count == NODE_PEERS_MAX) {
		error_set(err, "there are more than %d peers", NODE_PEERS_MAX);
	} else if (!use_transport(transport, &address, err)) {
		peer = &node.peers[node.peer_count];
		peer->config = *config;
		peer->config.address = address;
		peer->transport = *transport;
		if (!add_peer(peer)) {
			node.peer_count++;
			return peer;
		}
		error_set(err, "cannot add the peer %s", config->name);
	}
	return NULL;
}

int node_listen(const struct address *address,
		const struct diameter_transport *transport, struct error *err)
{
	struct address full = diameter_address(address, transport);

	if (node.listens &&
	    !same_place(&node.listen, node.listen_transport, &full, *transport))
		return error_set(err, "Diameter can listen in only one way");
	node.listens = true;
	node.listen = full;
	node.listen_transport = *transport;
	if (transport->plain)
		fd_g_config->cnf_port = ntohs(full.in.sin_port);
	else
		fd_g_config->cnf_port_tls = ntohs(full.in.sin_port);
	return use_transport(transport, &full, err);
}

static struct address source_towards(const struct address *peer)
{
	int fd = socket(peer->sa.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct address source = { .len = peer->len };

	if (fd < 0 || connect(fd, &peer->sa, peer->len) ||
	    getsockname(fd, &source.sa, &source.len)) {
		source.in = (struct sockaddr_in){
			.sin_family = AF_INET,
			.sin_addr.s_addr = htonl(INADDR_LOOPBACK)
		};
		source.len = sizeof(source.in);
	}
	if (fd >= 0)
		close(fd);
	return source;
}

/*
 * The library names all of these in its CER, and listens on the one that is
 * marked as configured. Left to itself, it fails until an interface is up.
 */
static int choose_addresses(void)
{
	struct fd_list *list = &fd_g_config->cnf_endpoints;
	int ret = node.listens ? add_endpoint(list, node.listen, EP_FL_CONF) :
				 0;

	for (unsigned int i = 0; !ret && i < node.peer_count; i++)
		ret = add_endpoint(list,
				   source_towards(&node.peers[i]
							   .config.address),
				   EP_FL_LL);
	return ret;
}

/*
 * Tells the peers that we mean to go, so that they trust us at once when we are
 * back. The rest of the library's shutdown can take 16 s, and is not awaited.
 */
static void say_goodbye(void)
{
	struct fd_list *entry;
	int open = 0;

	pthread_rwlock_rdlock(&fd_g_peers_rw);
	for (entry = fd_g_peers.next; entry != &fd_g_peers; entry = entry->next)
		open += fd_peer_get_state((struct peer_hdr *)entry) ==
			STATE_OPEN;
	pthread_rwlock_unlock(&fd_g_peers_rw);
	if (!open || fd_core_shutdown())
		return;
	for (int ms = 0; ms < GOODBYE_MS && hooks_goodbyes() < open; ms++)
		usleep(1000);
}

int diameter_start(struct error *err)
{
	char text[ADDRESS_TEXT_SIZE];
	sigset_t old;
	int ret;

	if (node.started || !node.configured)
		return 0;
	node.started = true;
	block_signals(&old);
	ret = choose_addresses() || fd_core_start();
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	if (ret && node.listens)
		return error_set(err, "cannot listen on %s: %s",
				 address_format(text, &node.listen.sa),
				 hooks_first_error());
	if (ret)
		return error_set(err, "cannot start Diameter: %s",
				 hooks_first_error());
	hooks_started();
	return atexit(say_goodbye) ? error_set(err, "out of memory") : 0;
}
