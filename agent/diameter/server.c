// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <gnutls/x509.h>
#include <sys/queue.h>

#include "base/error.h"
#include "base/log.h"
#include "diameter/node.h"

struct diameter_request {
	LIST_ENTRY(diameter_request) link;
	struct diameter_server *server;
	struct msg *message; /* The request, and later the answer. */
	bool failed;
};

/* The library's threads read this, so it is never freed. */
struct diameter_server {
	struct diameter_server *next;
	struct diameter_server_config settings;
	const struct diameter_command *command;
	diameter_serve_fn *serve; /* NULL once it is closed. */
	void *arg;
	struct disp_hdl *handle;
	atomic_int pending;
	LIST_HEAD(, diameter_request) requests;
};

static struct diameter_server *servers;

/* For changing the clients, and for reading them on the library's threads. */
static pthread_mutex_t clients_lock = PTHREAD_MUTEX_INITIALIZER;

/* The library checks that a client's certificate is valid, but not whose. */
static bool is_certified(const struct peer_info *info)
{
	gnutls_x509_crt_t certificate;
	bool ok;

	if (!info->runtime.pir_cert_list_size ||
	    gnutls_x509_crt_init(&certificate))
		return false;
	ok = !gnutls_x509_crt_import(certificate, info->runtime.pir_cert_list,
				     GNUTLS_X509_FMT_DER) &&
	     gnutls_x509_crt_check_hostname2(
		     certificate, info->pi_diamid,
		     GNUTLS_VERIFY_DO_NOT_ALLOW_WILDCARDS);
	gnutls_x509_crt_deinit(certificate);
	return ok;
}

/* The field that should say this has been cleared by now. */
static bool uses_sctp(struct peer_info *info)
{
	char text[64] = "";

	fd_peer_cnx_proto_info(container_of(info, struct peer_hdr, info), text,
			       sizeof(text));
	return strstr(text, "SCTP");
}

static const char *objection(struct peer_info *info)
{
	const struct diameter_server *server = servers;
	const struct diameter_transport *transport;

	pthread_mutex_lock(&clients_lock);
	while (server &&
	       !diameter_names_have(&server->settings.clients, info->pi_diamid))
		server = server->next;
	pthread_mutex_unlock(&clients_lock);
	if (!server)
		return "it is not among the clients";
	transport = &server->settings.transport;
	if (uses_sctp(info) != transport->sctp)
		return "it uses the other transport";
	if (!transport->plain && !is_certified(info))
		return "its certificate is for another name";
	return NULL;
}

/* On a thread of the library, for each connection that comes in. */
static int validate(struct peer_info *info, int *verdict,
		    int (**later)(struct peer_info *))
{
	const char *why = objection(info);

	if (why)
		hooks_warn("refused a connection from %s: %s", info->pi_diamid,
			   why);
	else if (servers->settings.transport.plain)
		info->config.pic_flags.sec = PI_SEC_NONE;
	*verdict = why ? -1 : 1;
	return 0;
}

void diameter_server_set_clients(struct diameter_server *server,
				 const struct diameter_names *clients)
{
	pthread_mutex_lock(&clients_lock);
	server->settings.clients = *clients;
	pthread_mutex_unlock(&clients_lock);
}

const char *diameter_request_neighbour(const struct diameter_request *request)
{
	DiamId_t neighbour = NULL;

	fd_msg_source_get(request->message, &neighbour, NULL);
	return neighbour ?: "";
}

struct avp_writer diameter_answer_begin(struct diameter_request *request,
					uint32_t result, const char *text)
{
	struct avp_writer to = { NULL, &request->failed }, group;

	request->failed = fd_msg_new_answer_from_req(fd_g_config->cnf_dict,
						     &request->message, 0);
	to.parent = request->message;
	if (result & DIAMETER_3GPP) {
		group = avp_put_group(to, AVP_EXPERIMENTAL_RESULT);
		avp_put_u32(group, AVP_VENDOR_ID, VENDOR_3GPP);
		avp_put_u32(group, AVP_EXPERIMENTAL_RESULT_CODE,
			    result & ~DIAMETER_3GPP);
	} else {
		avp_put_u32(to, AVP_RESULT_CODE, result);
	}
	if (result / 1000 == 3)
		header_of(request->message)->msg_flags |= CMD_FLAG_ERROR;
	node_put_common(to, request->server->command);
	if (text)
		avp_put_text(to, AVP_ERROR_MESSAGE, text);
	return to;
}

static void release(struct diameter_request *request)
{
	avp_free_message(request->message);
	request->server->pending--;
	LIST_REMOVE(request, link);
	free(request);
}

void diameter_answer_send(struct diameter_request *request)
{
	if (!request->failed) {
		node_send_answer(request->message);
		request->message = NULL;
	}
	release(request);
}

/* A relay must be a client, and so must whoever is behind it. */
static void take_request(void *data, struct msg *message)
{
	struct diameter_server *server = data;
	const struct diameter_names *clients = &server->settings.clients;
	struct diameter_request *request = NULL;
	char origin[DIAMETER_NAME_SIZE];
	DiamId_t neighbour = NULL;

	if (server->serve)
		request = calloc(1, sizeof(*request));
	if (!request) {
		server->pending--;
		avp_free_message(message);
		return;
	}
	request->server = server;
	request->message = message;
	LIST_INSERT_HEAD(&server->requests, request, link);
	avp_get_text(message, AVP_ORIGIN_HOST, origin, sizeof(origin));
	fd_msg_source_get(message, &neighbour, NULL);
	if (neighbour && diameter_names_have(clients, neighbour) &&
	    diameter_names_have(clients, origin)) {
		server->serve(server->arg, request, message, origin);
		return;
	}
	log_warn_limited(
		"refused a request of \"%s\" from %s: both must be among the clients",
		origin, neighbour ?: "nowhere");
	diameter_answer_begin(request, DIAMETER_NOT_AUTHORIZED, NULL);
	diameter_answer_send(request);
}

/* On a thread of the library. */
static int dispatch(struct msg **message, struct avp *avp,
		    struct session *session, void *arg,
		    enum disp_action *action)
{
	struct diameter_server *server = arg;

	if (server->pending + node_backlog() < DIAMETER_SERVER_PENDING_MAX) {
		server->pending++;
		node_deliver(take_request, server, *message);
	} else if (fd_msg_new_answer_from_req(fd_g_config->cnf_dict, message,
					      MSGFL_ANSW_ERROR) ||
		   fd_msg_rescode_set(*message, "DIAMETER_TOO_BUSY", NULL, NULL,
				      1)) {
		fd_msg_free(*message);
	} else {
		*action = DISP_ACT_SEND;
		return 0;
	}
	*message = NULL;
	return 0;
}

static int set_up(struct diameter_server *server, struct error *err)
{
	struct disp_when when = { .command = node_define(server->command,
							 err) };

	if (!when.command || node_listen(&server->settings.listen,
					 &server->settings.transport, err))
		return -1;
	if (fd_dict_search(fd_g_config->cnf_dict, DICT_APPLICATION,
			   APPLICATION_OF_COMMAND, when.command, &when.app,
			   ENOENT) ||
	    (!servers && fd_peer_validate_register(validate)) ||
	    fd_disp_register(dispatch, DISP_HOW_CC, &when, server,
			     &server->handle))
		return error_set(err, "cannot serve %s",
				 server->command->application_name);
	return 0;
}

struct diameter_server *
diameter_server_open(struct event_base *base,
		     const struct diameter_config *config,
		     const struct diameter_server_config *settings,
		     const struct diameter_command *command,
		     diameter_serve_fn *serve, void *arg, struct error *err)
{
	struct diameter_server *server = calloc(1, sizeof(*server));

	if (!server) {
		error_set(err, "out of memory");
		return NULL;
	}
	server->next = servers;
	server->settings = *settings;
	server->command = command;
	server->serve = serve;
	server->arg = arg;
	if (!node_get(base, config, err)) {
		if (!set_up(server, err)) {
			servers = server;
			return server;
		}
		node_put();
	}
	free(server);
	return NULL;
}

void diameter_server_close(struct diameter_server *server)
{
	struct diameter_request *request, *next;

	for (request = LIST_FIRST(&server->requests); request; request = next) {
		next = LIST_NEXT(request, link);
		release(request);
	}
	server->serve = NULL;
	node_put();
}
