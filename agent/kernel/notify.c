// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The attached socket, and what the module says on it. */
#include <errno.h>
#include <linux/genetlink.h>
#include <string.h>

#include "kernel/attrs.h"
#include "kernel/link.h"

/* A flood must leave time for timers and signals. */
#define BATCH 64

static int unloaded(struct client *client)
{
	return link_fail(client, ENODEV, "the best module has been unloaded");
}

/* A module that has been loaded again has another number. */
static int check_loaded(struct client *client)
{
	int family = link_resolve(client);

	if (family < 0 && family != -ENODEV)
		return family;
	return family == client->family ? 0 : unloaded(client);
}

/*
 * Notifications could overtake an acknowledgement, so none is asked for. The
 * command runs inside the send, and a refusal is then all that can be waiting.
 */
static int attach(struct client *client, struct mnl_socket *socket)
{
	union link_buffer buffer;
	ssize_t len;
	int ret;

	ret = link_send(client, socket,
			link_begin(client, &buffer, BEST_CMD_ENDPOINT_ATTACH));
	if (ret)
		return ret;
	len = link_receive(socket, &buffer, sizeof(buffer), MSG_PEEK);
	if (len > 0 && buffer.header.nlmsg_type == NLMSG_ERROR)
		return link_verdict(client, &buffer.header);
	if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP,
				  &client->notify_group,
				  sizeof(client->notify_group)))
		return link_fail(client, errno, NULL);
	return check_loaded(client);
}

int kernel_attach(struct kernel *kernel, int buffer)
{
	struct client *client = client_of(kernel);
	struct mnl_socket *socket;
	int ret;

	if (client->attached)
		return link_fail(client, EALREADY, "already attached");
	socket = link_open(SOCK_NONBLOCK);
	if (!socket)
		return link_fail(client, errno, NULL);
	link_set_buffer(socket, SO_RCVBUFFORCE, SO_RCVBUF, buffer);
	ret = attach(client, socket);
	if (ret) {
		mnl_socket_close(socket);
		return ret;
	}
	client->attached = socket;
	return mnl_socket_get_fd(socket);
}

static void on_connect(const struct nlattr **attrs,
		       const struct kernel_handlers *handlers, void *arg)
{
	struct kernel_connect connect = {
		.request = get_u32(attrs[BEST_A_REQUEST]),
		.uid = get_u32(attrs[BEST_A_UID]),
		.confidentiality = get_u32(attrs[BEST_A_CONFIDENTIALITY]),
		.end_to_end = attrs[BEST_A_END_TO_END],
	};

	get_string(attrs[BEST_A_SERVICE], connect.service, BEST_SERVICE_SIZE);
	if (handlers->connect)
		handlers->connect(arg, &connect);
}

static void on_control(const struct nlattr **attrs,
		       const struct kernel_handlers *handlers, void *arg)
{
	struct kernel_message message = {
		.handle = get_u32(attrs[BEST_A_HANDLE]),
		.counter = get_u32(attrs[BEST_A_COUNTER]),
		.key_id = get_u32(attrs[BEST_A_KEY_ID]),
		.newest = attrs[BEST_A_NEWEST],
	};
	struct kernel_path path;

	if (!attrs[BEST_A_MESSAGE] || !handlers->control)
		return;
	message.octets = mnl_attr_get_payload(attrs[BEST_A_MESSAGE]);
	message.len = mnl_attr_get_payload_len(attrs[BEST_A_MESSAGE]);
	get_session_id(attrs[BEST_A_SESSION_ID], &message.id);
	if (attrs[BEST_A_REMOTE]) {
		get_path(attrs, &path);
		message.path = &path;
	}
	handlers->control(arg, &message);
}

static void on_event(const struct nlattr **attrs,
		     const struct kernel_handlers *handlers, void *arg)
{
	uint32_t event = get_u32(attrs[BEST_A_EVENT]);

	if (attrs[BEST_A_EVENT] && event <= BEST_EVENT_UNVERIFIED &&
	    handlers->event)
		handlers->event(arg, get_u32(attrs[BEST_A_HANDLE]), event,
				get_u32(attrs[BEST_A_KEY_ID]));
}

static void on_frame(struct client *client, const struct nlattr *frame)
{
	if (frame && client->on_frame)
		client->on_frame(client->frame_arg, mnl_attr_get_payload(frame),
				 mnl_attr_get_payload_len(frame));
}

static int handle(struct client *client, const struct nlmsghdr *message,
		  const struct kernel_handlers *handlers, void *arg)
{
	const struct genlmsghdr *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attrs[BEST_A_MAX + 1];

	if (mnl_nlmsg_get_payload_len(message) < GENL_HDRLEN)
		return 0;
	attrs_of_message(attrs, BEST_A_MAX, message, GENL_HDRLEN);
	if (message->nlmsg_type == GENL_ID_CTRL &&
	    header->cmd == CTRL_CMD_DELFAMILY &&
	    get_u16(attrs[CTRL_ATTR_FAMILY_ID]) == client->family)
		return unloaded(client);
	if (message->nlmsg_type != client->family)
		return 0;

	if (header->cmd == BEST_CMD_CONNECT_NTF)
		on_connect(attrs, handlers, arg);
	else if (header->cmd == BEST_CMD_CONTROL_NTF)
		on_control(attrs, handlers, arg);
	else if (header->cmd == BEST_CMD_SESSION_NTF)
		on_event(attrs, handlers, arg);
	else if (header->cmd == BEST_CMD_FRAME_NTF)
		on_frame(client, attrs[BEST_A_FRAME]);
	return 0;
}

int kernel_dispatch(struct kernel *kernel,
		    const struct kernel_handlers *handlers, void *arg)
{
	struct client *client = client_of(kernel);
	union link_buffer buffer;
	int count, ret = 0;
	ssize_t len;

	if (!client->attached)
		return link_fail(client, ENOTCONN, "not attached");
	for (count = 0; count < BATCH && !ret; count++) {
		len = link_receive(client->attached, &buffer, sizeof(buffer),
				   0);
		if (len == -EAGAIN)
			break;
		if (len == -ENOBUFS) {
			/* Peers repeat themselves, but nlctrl does not. */
			ret = check_loaded(client);
		} else if (len > 0) {
			if (mnl_nlmsg_ok(&buffer.header, (int)len))
				ret = handle(client, &buffer.header, handlers,
					     arg);
			explicit_bzero(&buffer, len);
		} else if (len && len != -EMSGSIZE) {
			ret = link_fail(client, (int)-len, NULL);
		}
	}
	return ret;
}
