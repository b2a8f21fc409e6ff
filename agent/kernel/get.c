// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads what the module sends. */
#include <linux/genetlink.h>
#include <string.h>

#include "kernel/attrs.h"

struct table {
	const struct nlattr **attrs;
	unsigned int max;
};

static int index_attr(const struct nlattr *attr, void *arg)
{
	const struct table *table = arg;

	if (mnl_attr_get_type(attr) <= table->max)
		table->attrs[mnl_attr_get_type(attr)] = attr;
	return MNL_CB_OK;
}

void attrs_of_nest(const struct nlattr **attrs, unsigned int max,
		   const struct nlattr *nest)
{
	struct table table = { attrs, max };
	unsigned int type;

	for (type = 0; type <= max; type++)
		attrs[type] = NULL;
	if (nest)
		mnl_attr_parse_nested(nest, index_attr, &table);
}

void attrs_of_message(const struct nlattr **attrs, unsigned int max,
		      const struct nlmsghdr *message, size_t offset)
{
	struct table table = { attrs, max };

	attrs_of_nest(attrs, max, NULL);
	mnl_attr_parse(message, offset, index_attr, &table);
}

static bool has_len(const struct nlattr *attr, size_t len)
{
	return attr && mnl_attr_get_payload_len(attr) == len;
}

uint16_t get_u16(const struct nlattr *attr)
{
	return has_len(attr, sizeof(uint16_t)) ? mnl_attr_get_u16(attr) : 0;
}

uint32_t get_u32(const struct nlattr *attr)
{
	return has_len(attr, sizeof(uint32_t)) ? mnl_attr_get_u32(attr) : 0;
}

static uint64_t get_u64(const struct nlattr *attr)
{
	return has_len(attr, sizeof(uint64_t)) ? mnl_attr_get_u64(attr) : 0;
}

size_t get_octets(const struct nlattr *attr, void *octets, size_t size)
{
	size_t len = attr ? mnl_attr_get_payload_len(attr) : 0;

	if (!len || len > size)
		return 0;
	memcpy(octets, mnl_attr_get_payload(attr), len);
	return len;
}

void get_string(const struct nlattr *attr, char *text, size_t size)
{
	size_t len = get_octets(attr, text, size);

	text[len ? len - 1 : 0] = '\0';
}

void get_session_id(const struct nlattr *attr, struct session_id *id)
{
	memset(id, 0, sizeof(*id));
	id->len = get_octets(attr, id->octets, sizeof(id->octets));
}

static void get_note(const struct nlattr *attr, struct kernel_note *note)
{
	note->len = get_octets(attr, note->octets, sizeof(note->octets));
}

static void get_address(const struct nlattr *nest, struct address *address)
{
	const struct nlattr *attrs[BEST_A_ADDRESS_MAX + 1], *ip;
	uint16_t port;

	attrs_of_nest(attrs, BEST_A_ADDRESS_MAX, nest);
	ip = attrs[BEST_A_ADDRESS_IP];
	port = get_u16(attrs[BEST_A_ADDRESS_PORT]);
	memset(address, 0, sizeof(*address));
	if (has_len(ip, sizeof(struct in_addr))) {
		address->len = sizeof(address->in);
		address->in.sin_family = AF_INET;
		address->in.sin_port = port;
		get_octets(ip, &address->in.sin_addr, sizeof(struct in_addr));
	} else if (has_len(ip, sizeof(struct in6_addr))) {
		address->len = sizeof(address->in6);
		address->in6.sin6_family = AF_INET6;
		address->in6.sin6_port = port;
		address->in6.sin6_scope_id =
			get_u32(attrs[BEST_A_ADDRESS_SCOPE]);
		get_octets(ip, &address->in6.sin6_addr,
			   sizeof(struct in6_addr));
	}
}

void get_path(const struct nlattr **attrs, struct kernel_path *path)
{
	get_address(attrs[BEST_A_REMOTE], &path->remote);
	get_address(attrs[BEST_A_LOCAL], &path->local);
}

static void get_stats(const struct nlattr *nest, uint64_t *stats)
{
	const struct nlattr *attrs[BEST_A_STATS_MAX + 1];
	int type;

	attrs_of_nest(attrs, BEST_A_STATS_MAX, nest);
	for (type = BEST_A_STATS_PAD + 1; type <= BEST_A_STATS_MAX; type++)
		stats[type] = get_u64(attrs[type]);
}

static int add_bind(const struct nlattr *attr, void *arg)
{
	struct kernel_endpoint *endpoint = arg;

	if (mnl_attr_get_type(attr) == BEST_A_BIND &&
	    endpoint->bind_count < BEST_BIND_MAX)
		get_address(attr, &endpoint->binds[endpoint->bind_count++]);
	return MNL_CB_OK;
}

void get_endpoint(const struct nlmsghdr *reply,
		  struct kernel_endpoint *endpoint)
{
	const struct nlattr *attrs[BEST_A_MAX + 1];

	attrs_of_message(attrs, BEST_A_MAX, reply, GENL_HDRLEN);
	*endpoint = (struct kernel_endpoint){
		.role = get_u32(attrs[BEST_A_ROLE]),
		.family = get_u32(attrs[BEST_A_FAMILY]),
		.max_frame = get_u32(attrs[BEST_A_MAX_FRAME]),
		.sessions = get_u32(attrs[BEST_A_SESSIONS]),
		.attached = attrs[BEST_A_ATTACHED],
		.running = attrs[BEST_A_RUNNING],
		.non_ip = attrs[BEST_A_NON_IP],
	};
	get_address(attrs[BEST_A_REMOTE], &endpoint->remote);
	get_stats(attrs[BEST_A_STATS], endpoint->stats);
	mnl_attr_parse(reply, GENL_HDRLEN, add_bind, endpoint);
}

static void get_plane(const struct nlattr *nest, struct kernel_plane *plane)
{
	const struct nlattr *attrs[BEST_A_PLANE_MAX + 1];

	attrs_of_nest(attrs, BEST_A_PLANE_MAX, nest);
	plane->tx_last = get_u32(attrs[BEST_A_PLANE_TX_LAST]);
	plane->rx_top = get_u32(attrs[BEST_A_PLANE_RX_TOP]);
	plane->has_window = get_octets(attrs[BEST_A_PLANE_RX_WINDOW],
				       plane->rx_window,
				       BEST_WINDOW_LEN) == BEST_WINDOW_LEN;
}

static int add_key(const struct nlattr *attr, void *arg)
{
	const struct nlattr *attrs[BEST_A_KEYSET_MAX + 1];
	struct kernel_session *session = arg;
	struct kernel_key *key;

	if (mnl_attr_get_type(attr) != BEST_A_KEY ||
	    session->key_count == BEST_KEY_ID_MAX)
		return MNL_CB_OK;
	attrs_of_nest(attrs, BEST_A_KEYSET_MAX, attr);
	key = &session->keys[session->key_count++];
	key->id = get_u32(attrs[BEST_A_KEYSET_ID]);
	key->used = attrs[BEST_A_KEYSET_USED];
	key->age = get_u64(attrs[BEST_A_KEYSET_AGE]);
	key->frames = get_u64(attrs[BEST_A_KEYSET_FRAMES]);
	get_note(attrs[BEST_A_KEYSET_NOTE], &key->note);
	return MNL_CB_OK;
}

void get_session(const struct nlmsghdr *reply, struct kernel_session *session)
{
	const struct nlattr *attrs[BEST_A_MAX + 1];

	attrs_of_message(attrs, BEST_A_MAX, reply, GENL_HDRLEN);
	*session = (struct kernel_session){
		.role = get_u32(attrs[BEST_A_ROLE]),
		.handle = get_u32(attrs[BEST_A_HANDLE]),
		.state = get_u32(attrs[BEST_A_STATE]),
		.flags = get_u32(attrs[BEST_A_FLAGS]),
		.agreement = get_u32(attrs[BEST_A_AGREEMENT]),
		.suite.cipher = get_u32(attrs[BEST_A_CIPHER]),
		.suite.integrity = get_u32(attrs[BEST_A_INTEGRITY]),
		.suite.mac_len = get_u32(attrs[BEST_A_MAC_LEN]),
		.suite.length_len = get_u32(attrs[BEST_A_LENGTH_LEN]),
		.tx_key = get_u32(attrs[BEST_A_KEY_ID]),
		.age = get_u64(attrs[BEST_A_AGE]),
		.rx_idle = get_u64(attrs[BEST_A_RX_IDLE]),
		.tx_idle = get_u64(attrs[BEST_A_TX_IDLE]),
		.uid = get_u32(attrs[BEST_A_UID]),
		.confidentiality = get_u32(attrs[BEST_A_CONFIDENTIALITY]),
		.end_to_end = attrs[BEST_A_END_TO_END],
		.in_use = attrs[BEST_A_IN_USE],
		.queued = get_u32(attrs[BEST_A_QUEUED]),
	};
	get_session_id(attrs[BEST_A_SESSION_ID], &session->id);
	get_string(attrs[BEST_A_SERVICE], session->service, BEST_SERVICE_SIZE);
	get_string(attrs[BEST_A_PEER], session->peer, BEST_PEER_SIZE);
	get_note(attrs[BEST_A_NOTE], &session->note);
	get_path(attrs, &session->path);
	get_address(attrs[BEST_A_RELAY], &session->relay);
	get_plane(attrs[BEST_A_CONTROL_PLANE], &session->control);
	get_plane(attrs[BEST_A_USER_PLANE], &session->user);
	get_stats(attrs[BEST_A_STATS], session->stats);
	mnl_attr_parse(reply, GENL_HDRLEN, add_key, session);
}
