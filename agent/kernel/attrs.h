/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Between netlink attributes and the structures of kernel.h. */
#ifndef BEST_KERNEL_ATTRS_H
#define BEST_KERNEL_ATTRS_H

#include <libmnl/libmnl.h>

#include "kernel/client.h"

/* These index attributes by type and skip those above @max. @nest may be NULL. */
void attrs_of_message(const struct nlattr **attrs, unsigned int max,
		      const struct nlmsghdr *message, size_t offset);
void attrs_of_nest(const struct nlattr **attrs, unsigned int max,
		   const struct nlattr *nest);

/* An attribute that is missing or does not fit reads as zero or empty. */
uint16_t get_u16(const struct nlattr *attr);
uint32_t get_u32(const struct nlattr *attr);
size_t get_octets(const struct nlattr *attr, void *octets, size_t size);
void get_string(const struct nlattr *attr, char *text, size_t size);
void get_session_id(const struct nlattr *attr, struct session_id *id);
void get_path(const struct nlattr **attrs, struct kernel_path *path);
void get_endpoint(const struct nlmsghdr *reply,
		  struct kernel_endpoint *endpoint);
void get_session(const struct nlmsghdr *reply, struct kernel_session *session);

void put_flag(struct nlmsghdr *request, uint16_t type, bool set);
/* Leaves a zero out. */
void put_nonzero(struct nlmsghdr *request, uint16_t type, uint32_t value);
/* Cuts @text between characters, so that it fits @size with its null. */
void put_string(struct nlmsghdr *request, uint16_t type, const char *text,
		size_t size);
/* Leaves out an address that is NULL or all zeros. */
void put_address(struct nlmsghdr *request, uint16_t type,
		 const struct address *address);
void put_path(struct nlmsghdr *request, const struct kernel_path *path);
void put_session_id(struct nlmsghdr *request, const struct session_id *id);
void put_key(struct nlmsghdr *request, const struct kernel_key *key);
void put_session(struct nlmsghdr *request, enum best_role role,
		 const struct kernel_session *session);

#endif
