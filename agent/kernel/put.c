// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes what the module reads. */
#include <string.h>

#include "kernel/attrs.h"

void put_flag(struct nlmsghdr *request, uint16_t type, bool set)
{
	if (set)
		mnl_attr_put(request, type, 0, "");
}

void put_nonzero(struct nlmsghdr *request, uint16_t type, uint32_t value)
{
	if (value)
		mnl_attr_put_u32(request, type, value);
}

void put_string(struct nlmsghdr *request, uint16_t type, const char *text,
		size_t size)
{
	struct nlattr *attr = mnl_nlmsg_get_payload_tail(request);
	size_t len = strnlen(text, size - 1);

	while (len && (text[len] & 0xc0) == 0x80)
		len--;
	mnl_attr_put(request, type, len + 1, text);
	((char *)mnl_attr_get_payload(attr))[len] = '\0';
}

void put_address(struct nlmsghdr *request, uint16_t type,
		 const struct address *address)
{
	struct nlattr *nest;

	if (!address || !address->sa.sa_family)
		return;
	nest = mnl_attr_nest_start(request, type);
	if (address->sa.sa_family == AF_INET) {
		mnl_attr_put(request, BEST_A_ADDRESS_IP, sizeof(struct in_addr),
			     &address->in.sin_addr);
		mnl_attr_put_u16(request, BEST_A_ADDRESS_PORT,
				 address->in.sin_port);
	} else {
		mnl_attr_put(request, BEST_A_ADDRESS_IP,
			     sizeof(struct in6_addr), &address->in6.sin6_addr);
		mnl_attr_put_u16(request, BEST_A_ADDRESS_PORT,
				 address->in6.sin6_port);
		put_nonzero(request, BEST_A_ADDRESS_SCOPE,
			    address->in6.sin6_scope_id);
	}
	mnl_attr_nest_end(request, nest);
}

void put_path(struct nlmsghdr *request, const struct kernel_path *path)
{
	put_address(request, BEST_A_REMOTE, &path->remote);
	put_address(request, BEST_A_LOCAL, &path->local);
}

void put_session_id(struct nlmsghdr *request, const struct session_id *id)
{
	mnl_attr_put(request, BEST_A_SESSION_ID, id->len, id->octets);
}

static void put_note(struct nlmsghdr *request, uint16_t type,
		     const struct kernel_note *note)
{
	if (note->len)
		mnl_attr_put(request, type, note->len, note->octets);
}

void put_key(struct nlmsghdr *request, const struct kernel_key *key)
{
	struct nlattr *nest = mnl_attr_nest_start(request, BEST_A_KEY);

	mnl_attr_put_u32(request, BEST_A_KEYSET_ID, key->id);
	mnl_attr_put(request, BEST_A_KEYSET_CIPHER_KEY, BEST_KEY_LEN,
		     key->cipher);
	mnl_attr_put(request, BEST_A_KEYSET_INTEGRITY_KEY, BEST_KEY_LEN,
		     key->integrity);
	if (key->has_user_keys) {
		mnl_attr_put(request, BEST_A_KEYSET_USER_CIPHER_KEY,
			     BEST_KEY_LEN, key->user_cipher);
		mnl_attr_put(request, BEST_A_KEYSET_USER_INTEGRITY_KEY,
			     BEST_KEY_LEN, key->user_integrity);
	}
	put_note(request, BEST_A_KEYSET_NOTE, &key->note);
	mnl_attr_put_u64(request, BEST_A_KEYSET_AGE, key->age);
	mnl_attr_put_u64(request, BEST_A_KEYSET_FRAMES, key->frames);
	put_flag(request, BEST_A_KEYSET_USED, key->used);
	mnl_attr_nest_end(request, nest);
}

static void put_plane(struct nlmsghdr *request, uint16_t type,
		      const struct kernel_plane *plane)
{
	struct nlattr *nest = mnl_attr_nest_start(request, type);

	mnl_attr_put_u32(request, BEST_A_PLANE_TX_LAST, plane->tx_last);
	mnl_attr_put_u32(request, BEST_A_PLANE_RX_TOP, plane->rx_top);
	if (plane->has_window)
		mnl_attr_put(request, BEST_A_PLANE_RX_WINDOW, BEST_WINDOW_LEN,
			     plane->rx_window);
	mnl_attr_nest_end(request, nest);
}

void put_session(struct nlmsghdr *request, enum best_role role,
		 const struct kernel_session *session)
{
	unsigned int i;

	mnl_attr_put_u32(request, BEST_A_HANDLE, session->handle);
	put_session_id(request, &session->id);
	put_string(request, BEST_A_SERVICE, session->service,
		   BEST_SERVICE_SIZE);
	mnl_attr_put_u32(request, BEST_A_FLAGS, session->flags);
	mnl_attr_put_u32(request, BEST_A_AGREEMENT, session->agreement);
	mnl_attr_put_u32(request, BEST_A_CIPHER, session->suite.cipher);
	mnl_attr_put_u32(request, BEST_A_INTEGRITY, session->suite.integrity);
	mnl_attr_put_u32(request, BEST_A_MAC_LEN, session->suite.mac_len);
	mnl_attr_put_u32(request, BEST_A_LENGTH_LEN, session->suite.length_len);
	put_plane(request, BEST_A_CONTROL_PLANE, &session->control);
	put_plane(request, BEST_A_USER_PLANE, &session->user);
	for (i = 0; i < session->key_count; i++)
		put_key(request, &session->keys[i]);
	mnl_attr_put_u32(request, BEST_A_KEY_ID, session->tx_key);
	mnl_attr_put_u64(request, BEST_A_AGE, session->age);
	mnl_attr_put_u64(request, BEST_A_RX_IDLE, session->rx_idle);
	mnl_attr_put_u64(request, BEST_A_TX_IDLE, session->tx_idle);
	put_note(request, BEST_A_NOTE, &session->note);

	if (role == BEST_ROLE_UE) {
		mnl_attr_put_u32(request, BEST_A_UID, session->uid);
		mnl_attr_put_u32(request, BEST_A_CONFIDENTIALITY,
				 session->confidentiality);
		put_flag(request, BEST_A_END_TO_END, session->end_to_end);
		put_nonzero(request, BEST_A_REQUEST, session->request);
		put_nonzero(request, BEST_A_REPLACES, session->replaces);
	} else {
		mnl_attr_put_u32(request, BEST_A_STATE, session->state);
		put_string(request, BEST_A_PEER, session->peer, BEST_PEER_SIZE);
		put_path(request, &session->path);
		put_address(request, BEST_A_RELAY, &session->relay);
		if (session->keys[0].has_relay_key)
			mnl_attr_put(request, BEST_A_RELAY_KEY, BEST_KEY_LEN,
				     session->keys[0].relay_key);
	}
}
