// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>

#include "app.h"

struct sockaddr_best address_of(const char *service, const char *peer,
				uint32_t handle)
{
	struct sockaddr_best address = { .sbest_family = AF_BEST,
					 .sbest_session = handle };

	snprintf(address.sbest_service, BEST_SERVICE_SIZE, "%s", service);
	snprintf(address.sbest_peer, BEST_PEER_SIZE, "%s", peer);
	return address;
}

int best_socket(int flags)
{
	int fd = socket(AF_BEST, SOCK_DGRAM | flags, 0);

	must(fd >= 0);
	return fd;
}

long connect_to(int fd, const char *service)
{
	struct sockaddr_best address = address_of(service, "", 0);

	return sys(connect(fd, (void *)&address, sizeof(address)));
}

long bind_to(int fd, const char *service)
{
	struct sockaddr_best address = address_of(service, "", 0);

	return sys(bind(fd, (void *)&address, sizeof(address)));
}

long set_option(int fd, int level, int name, int value)
{
	return sys(setsockopt(fd, level, name, &value, sizeof(value)));
}

long get_option(int fd, int level, int name)
{
	socklen_t len = sizeof(int);
	int value;

	return sys(getsockopt(fd, level, name, &value, &len)) ?: value;
}

long set_timeout(int fd, int name, int ms)
{
	struct timeval time = { ms / 1000, ms % 1000 * 1000 };

	return sys(setsockopt(fd, SOL_SOCKET, name, &time, sizeof(time)));
}

struct best_info info_of(int fd, uint32_t handle)
{
	struct best_info info = { .session = handle };
	socklen_t len = sizeof(info);

	must(!getsockopt(fd, SOL_BEST, BEST_INFO, &info, &len));
	must(len == sizeof(info));
	return info;
}

const char *error_text(int fd)
{
	static char text[BEST_ERROR_SIZE];
	socklen_t len = sizeof(text);

	must(!getsockopt(fd, SOL_BEST, BEST_ERROR, text, &len));
	return text;
}

long say(int fd, const char *text)
{
	return sys(send(fd, text, strlen(text), 0));
}

long say_to(int fd, const char *peer, uint32_t handle, const char *text)
{
	struct sockaddr_best to = address_of("", peer, handle);

	return sys(sendto(fd, text, strlen(text), 0, (void *)&to, sizeof(to)));
}

const char *hear_from(int fd, struct sockaddr_best *from)
{
	socklen_t size = sizeof(*from);
	static char text[256];
	long len;

	await(fd, POLLIN);
	len = sys(recvfrom(fd, text, sizeof(text) - 1, MSG_DONTWAIT,
			   (void *)from, &size));
	if (len < 0)
		return strerror(-len);
	must(size == sizeof(*from));
	text[len] = '\0';
	return text;
}

const char *hear(int fd)
{
	struct sockaddr_best from;

	return hear_from(fd, &from);
}

int server_of(const char *service)
{
	int fd = best_socket(0);

	must(!bind_to(fd, service));
	return fd;
}

int client_of(const char *service)
{
	int fd = best_socket(0);

	must(!set_timeout(fd, SO_SNDTIMEO, 1));
	must(!connect_to(fd, service));
	must(!set_timeout(fd, SO_SNDTIMEO, 0));
	return fd;
}

uint32_t ask(struct agent *ue, int fd, const char *service)
{
	must(connect_to(fd, service) == -EINPROGRESS);
	return GET(notice(ue, BEST_CMD_CONNECT_NTF), REQUEST);
}

struct side network_side(void)
{
	struct side side;

	netns_new();
	side.agent = agent_start(BEST_ROLE_HSE);
	must(!ADD(side.agent, 1));
	side.app = server_of(METERS);
	side.wire = udp_open("127.0.0.1", UE_PORT, "127.0.0.1", HSE_PORT);
	return side;
}

struct side ue_side(void)
{
	struct side side;

	netns_new();
	side.agent = agent_start(BEST_ROLE_UE);
	must(!ADD(side.agent, 1));
	side.app = client_of(METERS);
	side.wire = udp_open("127.0.0.1", HSE_PORT, "127.0.0.1", UE_PORT);
	return side;
}

struct pair pair_up(void)
{
	struct pair pair;

	netns_new();
	pair.hse = agent_start(BEST_ROLE_HSE);
	pair.ue = agent_start(BEST_ROLE_UE);
	must(!ADD(pair.hse, 1) && !ADD(pair.ue, 1));
	pair.server = server_of(METERS);
	pair.client = client_of(METERS);
	return pair;
}

bool round_trip(const struct pair *pair, size_t len)
{
	struct sockaddr_best to = address_of(METERS, IMSI, 0);
	struct octets data = pattern(len);

	put(pair->client, data);
	if (!same(data, take(pair->server)))
		return false;
	must(sendto(pair->server, data.data, len, 0, (void *)&to, sizeof(to)) ==
	     (ssize_t)len);
	return same(data, take(pair->client));
}
