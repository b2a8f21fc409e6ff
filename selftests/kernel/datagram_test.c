// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls and options in which an AF_BEST socket is like a UDP one. */
#include <kselftest_harness.h>
#include <linux/errqueue.h>
#include <linux/sockios.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>

#include "kernel/lib/app.h"

static long read_one(int fd)
{
	char text[64];

	return sys(read(fd, text, sizeof(text)));
}

static long queued(int fd, int which)
{
	int amount;

	return sys(ioctl(fd, which, &amount)) ?: amount;
}

TEST(only_datagram_sockets_exist)
{
	int fd, pair[2];

	netns_new();
	fd = best_socket(0);
	EXPECT_EQ(-ESOCKTNOSUPPORT, sys(socket(AF_BEST, SOCK_STREAM, 0)));
	EXPECT_EQ(-EPROTONOSUPPORT, sys(socket(AF_BEST, SOCK_DGRAM, 1)));
	EXPECT_EQ(-EOPNOTSUPP, sys(socketpair(AF_BEST, SOCK_DGRAM, 0, pair)));
	EXPECT_EQ(-EOPNOTSUPP, sys(listen(fd, 1)));
	EXPECT_EQ(-EOPNOTSUPP, sys(accept(fd, NULL, NULL)));
	EXPECT_EQ(AF_BEST, get_option(fd, SOL_SOCKET, SO_DOMAIN));
	EXPECT_EQ(-ENOTCONN, say(fd, "x"));
}

TEST(bad_addresses_are_refused_with_a_reason)
{
	struct sockaddr_best bad[7], good = address_of(METERS, "", 0);
	struct pair p = pair_up();
	int fd = best_socket(0);

	for (int i = 0; i < 7; i++)
		bad[i] = good;
	bad[0].sbest_family = AF_INET;
	bad[1].sbest_flags = 1;
	memset(bad[2].sbest_service, 'a', BEST_SERVICE_SIZE);
	memset(bad[3].sbest_peer, 'a', BEST_PEER_SIZE);
	bad[4].sbest_session = 1;
	bad[5].sbest_peer[0] = 'a';
	bad[6].sbest_service[0] = '\0';
	for (int i = 0; i < 7; i++) {
		long err = i ? -EINVAL : -EAFNOSUPPORT;

		EXPECT_EQ(err, sys(connect(fd, (void *)&bad[i], sizeof(good))));
		EXPECT_EQ(err, sys(bind(fd, (void *)&bad[i], sizeof(good))));
		if (i < 4) {
			EXPECT_EQ(err,
				  sys(sendto(p.server, "", 0, 0,
					     (void *)&bad[i], sizeof(good))));
		}
	}
	EXPECT_EQ(-EINVAL, sys(connect(fd, (void *)&good, sizeof(good) - 1)));
	EXPECT_STREQ("the address is too short", error_text(fd));
	EXPECT_EQ(-EINVAL, bind_to(p.client, METERS));
	EXPECT_EQ(-EINVAL, bind_to(p.server, "other"));
	EXPECT_EQ(-EINVAL, connect_to(p.server, METERS));
	EXPECT_TRUE(round_trip(&p, 1));
}

TEST(addresses_name_the_subscriber_the_service_and_the_session)
{
	struct sockaddr_best seen, wanted = address_of(METERS, IMSI, 1);
	struct pair p = pair_up();
	socklen_t len = sizeof(seen);

	ASSERT_EQ(2, say(p.client, "up"));
	ASSERT_STREQ("up", hear_from(p.server, &seen));
	ASSERT_EQ(0, memcmp(&wanted, &seen, len));
	ASSERT_EQ(4, sys(sendto(p.server, "down", 4, 0, (void *)&seen, len)));
	ASSERT_STREQ("down", hear_from(p.client, &seen));
	wanted = address_of(METERS, "", 1);
	ASSERT_EQ(0, memcmp(&wanted, &seen, len));
	ASSERT_EQ(0, getpeername(p.client, (void *)&seen, &len));
	ASSERT_EQ(0, memcmp(&wanted, &seen, len));
	wanted.sbest_session = 0;
	ASSERT_EQ(0, getsockname(p.server, (void *)&seen, &len));
	ASSERT_EQ(0, memcmp(&wanted, &seen, len));
	ASSERT_EQ(-ENOTCONN, sys(getpeername(p.server, (void *)&seen, &len)));

	wanted = address_of("other", "", 0);
	ASSERT_EQ(-EISCONN,
		  sys(sendto(p.client, "", 0, 0, (void *)&wanted, len)));
	ASSERT_EQ(-EINVAL,
		  sys(sendto(p.server, "", 0, 0, (void *)&wanted, len)));
	ASSERT_EQ(-EDESTADDRREQ, say(p.server, "x"));
}

TEST(datagrams_have_any_size_from_none_to_the_mtu)
{
	struct pair p = pair_up();
	long mtu = get_option(p.client, SOL_BEST, BEST_MTU);
	static char big[70000];

	ASSERT_EQ(1452 - 1 - 4 - 1 - 4, mtu);
	for (int len = 0; len < 40; len++) {
		ASSERT_TRUE(round_trip(&p, len));
	}
	ASSERT_TRUE(round_trip(&p, mtu));
	ASSERT_EQ(-EMSGSIZE, sys(send(p.client, big, mtu + 1, 0)));
	ASSERT_EQ(-EMSGSIZE, sys(send(p.client, big, sizeof(big), 0)));

	ASSERT_EQ(0, ADD(p.ue, 2, U32(REPLACES, 1), U32(LENGTH_LEN, 1)));
	ASSERT_EQ(255, get_option(p.client, SOL_BEST, BEST_MTU));
	ASSERT_EQ(-EMSGSIZE, sys(send(p.client, big, 256, 0)));
}

TEST(peek_and_trunc_work_as_with_udp)
{
	struct pair p = pair_up();
	char text[8] = "";
	struct iovec part = { text, 3 };
	struct msghdr msg = { .msg_iov = &part, .msg_iovlen = 1 };

	ASSERT_EQ(0, queued(p.server, SIOCINQ));
	ASSERT_EQ(6, say(p.client, "abcdef"));
	ASSERT_EQ(4, say(p.client, "next"));
	ASSERT_EQ(6, sys(recv(p.server, NULL, 0, MSG_PEEK | MSG_TRUNC)));
	ASSERT_EQ(6, queued(p.server, SIOCINQ));
	ASSERT_EQ(3, sys(recvmsg(p.server, &msg, 0)));
	ASSERT_EQ(MSG_TRUNC, msg.msg_flags);
	ASSERT_STREQ("abc", text);
	ASSERT_STREQ("next", hear(p.server));
}

TEST(bad_flags_and_bad_memory_send_nothing)
{
	char control[CMSG_SPACE(sizeof(int))] = "";
	struct msghdr msg = { .msg_control = control,
			      .msg_controllen = sizeof(control) };
	void *hole = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			  0);
	struct pair p = pair_up();

	EXPECT_EQ(-EOPNOTSUPP, sys(send(p.client, "x", 1, MSG_MORE)));
	EXPECT_EQ(-EOPNOTSUPP, sys(send(p.client, "x", 1, MSG_OOB)));
	EXPECT_EQ(-EINVAL, sys(sendmsg(p.client, &msg, 0)));
	EXPECT_EQ(-EFAULT, sys(send(p.client, hole, 1, 0)));
	EXPECT_EQ(0, STAT(p.ue, TX_FRAMES));
	EXPECT_EQ(0, queued(p.client, SIOCOUTQ));
	ASSERT_EQ(1, say(p.client, "x"));
	EXPECT_EQ(-EFAULT, sys(recv(p.server, hole, 1, 0)));
}

TEST(many_datagrams_go_in_one_call)
{
	struct pair p = pair_up();
	struct mmsghdr msgs[8] = {};
	struct iovec parts[8][2];
	char text[8][3];

	for (int i = 0; i < 8; i++) {
		memset(text[i], 'a' + i, 3);
		parts[i][0] = (struct iovec){ text[i], 1 };
		parts[i][1] = (struct iovec){ text[i] + 1, 2 };
		msgs[i].msg_hdr.msg_iov = parts[i];
		msgs[i].msg_hdr.msg_iovlen = 2;
	}
	ASSERT_EQ(8, sendmmsg(p.client, msgs, 8, 0));
	memset(text, 0, sizeof(text));
	ASSERT_EQ(8, recvmmsg(p.server, msgs, 8, 0, NULL));
	ASSERT_EQ(0, memcmp(text, "aaabbbcccdddeeefffggghhh", sizeof(text)));
}

TEST(poll_and_epoll_report_each_datagram)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	struct pair p = pair_up();
	int epoll = epoll_create1(0);

	ASSERT_EQ(POLLOUT, events_now(p.client));
	ASSERT_EQ(POLLOUT, events_now(p.server));
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, p.server, &event));
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(0, epoll_wait(epoll, &event, 1, 0));
		ASSERT_EQ(0, say(p.client, ""));
		ASSERT_EQ(1, epoll_wait(epoll, &event, 1, PATIENCE_MS));
		ASSERT_EQ(POLLIN | POLLOUT, events_now(p.server));
	}
}

TEST(a_reader_wakes_for_data_a_signal_a_time_out_or_shutdown)
{
	struct pair p = pair_up();
	struct task *reader = task_block(read_one, p.server);

	ASSERT_EQ(4, say(p.client, "data"));
	ASSERT_EQ(4, task_finish(reader));

	reader = task_block(read_one, p.server);
	task_interrupt(reader);
	ASSERT_EQ(-EINTR, task_finish(reader));

	ASSERT_EQ(0, set_timeout(p.server, SO_RCVTIMEO, 10));
	ASSERT_EQ(-EAGAIN, read_one(p.server));

	reader = task_block(read_one, p.client);
	ASSERT_EQ(0, shutdown(p.client, SHUT_RD));
	ASSERT_EQ(0, task_finish(reader));
	ASSERT_EQ(1, say(p.client, "x"));
	ASSERT_EQ(0, shutdown(p.client, SHUT_WR));
	ASSERT_EQ(-EPIPE, say(p.client, "x"));
	ASSERT_EQ(-ENOTCONN, sys(shutdown(p.server, SHUT_RD)));
}

TEST(a_full_receive_buffer_drops_and_counts)
{
	struct pair p = pair_up();
	long long heard = 0;

	ASSERT_EQ(0, set_option(p.server, SOL_SOCKET, SO_RCVBUF, 4096));
	for (int i = 0; i < 100; i++) {
		ASSERT_EQ(1, say(p.client, "x"));
	}
	ASSERT_TRUE(eventually(GET_IN(session(p.hse, 1), STATS,
				      STATS_RX_FRAMES) == 100));
	for (; !silent(p.server); heard++)
		take(p.server);
	ASSERT_GT(heard, 0);
	ASSERT_LT(heard, 50);
	ASSERT_STAT(p.hse, DROP_QUEUE_FULL, 100 - heard);
}

TEST(a_full_send_buffer_holds_the_sender_back)
{
	struct pair p = pair_up();
	int sent = 0;

	ASSERT_EQ(
		0,
		shell("tc qdisc add dev lo root tbf rate 8 burst 100 limit 1m"));
	ASSERT_EQ(0, set_option(p.client, SOL_SOCKET, SO_SNDBUF, 4096));
	while (sent < 100 && send(p.client, "x", 1, MSG_DONTWAIT) == 1)
		sent++;
	ASSERT_EQ(-EAGAIN, sys(send(p.client, "x", 1, MSG_DONTWAIT)));
	ASSERT_GE(queued(p.client, SIOCOUTQ), 8192);
	ASSERT_EQ(0, events_now(p.client));
	ASSERT_EQ(0, shell("tc qdisc del dev lo root"));
	ASSERT_EQ(POLLOUT, await(p.client, POLLOUT));
}

TEST(datagrams_carry_timestamps)
{
	char control[CMSG_SPACE(sizeof(struct timeval))];
	struct msghdr msg = { .msg_control = control,
			      .msg_controllen = sizeof(control) };
	struct pair p = pair_up();
	time_t before = time(NULL);
	struct timeval stamp;

	ASSERT_EQ(0, set_option(p.server, SOL_SOCKET, SO_TIMESTAMP, 1));
	ASSERT_EQ(0, say(p.client, ""));
	ASSERT_EQ(0, recvmsg(p.server, &msg, 0));
	ASSERT_EQ(SCM_TIMESTAMP, CMSG_FIRSTHDR(&msg)->cmsg_type);
	memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&msg)), sizeof(stamp));
	ASSERT_GE(stamp.tv_sec, before);
	ASSERT_LE(stamp.tv_sec, time(NULL) + 1);
}

TEST(a_refused_datagram_goes_to_the_error_queue_and_fails_no_call)
{
	const struct attr *refusal = LIST(HANDLE(1), U32(ERROR, ECONNREFUSED),
					  STR(REASON, "lost"), U32(COUNTER, 7));
	char control[CMSG_SPACE(sizeof(struct sock_extended_err))];
	struct msghdr msg = { .msg_control = control,
			      .msg_controllen = sizeof(control) };
	struct cmsghdr *cmsg = CMSG_FIRSTHDR(&msg);
	struct sock_extended_err error;
	struct pair p = pair_up();

	ASSERT_EQ(0, request(p.ue, BEST_CMD_SESSION_REPORT, 0, refusal));
	ASSERT_EQ(POLLOUT, events_now(p.client));
	ASSERT_EQ(0, set_option(p.client, SOL_BEST, BEST_RECVERR, 1));
	ASSERT_EQ(1, get_option(p.client, SOL_BEST, BEST_RECVERR));
	ASSERT_EQ(0, request(p.ue, BEST_CMD_SESSION_REPORT, 0, refusal));
	ASSERT_EQ(POLLOUT | POLLERR, events_now(p.client));
	ASSERT_TRUE(round_trip(&p, 1));

	ASSERT_EQ(0, recvmsg(p.client, &msg, MSG_ERRQUEUE));
	ASSERT_EQ(SOL_BEST, cmsg->cmsg_level);
	ASSERT_EQ(BEST_RECVERR, cmsg->cmsg_type);
	memcpy(&error, CMSG_DATA(cmsg), sizeof(error));
	ASSERT_EQ(ECONNREFUSED, (int)error.ee_errno);
	ASSERT_EQ(7U, error.ee_info);
	ASSERT_STREQ("lost", error_text(p.client));
	ASSERT_EQ(-EAGAIN, sys(recvmsg(p.client, &msg, MSG_ERRQUEUE)));
}

TEST(options_describe_only_the_sockets_own_sessions)
{
	struct pair p = pair_up();
	struct best_info info;
	socklen_t len = sizeof(info);

	ASSERT_EQ(0,
		  ADD(p.hse, 2, U32(CIPHER, BEST_CIPHER_NEA3), U32(MAC_LEN, 12),
		      KEY(5), U32(KEY_ID, 5), U64(RX_IDLE, 3600000)));
	info = info_of(p.server, 2);
	EXPECT_EQ(1452U - 1 - 4 - 1 - 12, info.mtu);
	EXPECT_EQ(BEST_CIPHER_NEA3, info.cipher);
	EXPECT_EQ(BEST_INTEGRITY_EIA2, info.integrity);
	EXPECT_EQ(12, info.mac_len);
	EXPECT_EQ(5, info.key_id);
	EXPECT_EQ(60U, info.idle_seconds / 60);
	EXPECT_EQ(1U, info_of(p.client, 0).session);
	EXPECT_EQ(-ENOTCONN, sys(getsockopt(server_of("other"), SOL_BEST,
					    BEST_INFO, &info, &len)));
	EXPECT_EQ(-ENOTCONN, get_option(best_socket(0), SOL_BEST, BEST_MTU));
}

TEST(bad_options_are_refused_and_short_buffers_respected)
{
	struct pair p = pair_up();
	int fd = best_socket(0);
	char text[8] = "#######";
	socklen_t len = 4;

	EXPECT_EQ(-EISCONN,
		  set_option(p.client, SOL_BEST, BEST_CONFIDENTIALITY, 1));
	EXPECT_EQ(-ENOPROTOOPT, set_option(fd, SOL_BEST, BEST_MTU, 1));
	EXPECT_EQ(-ENOPROTOOPT, set_option(fd, SOL_IP, IP_TOS, 1));
	EXPECT_EQ(-ENOPROTOOPT, get_option(fd, SOL_BEST, 99));
	EXPECT_EQ(-EINVAL, sys(setsockopt(fd, SOL_BEST, BEST_RECVERR, "", 1)));
	EXPECT_EQ(-EINVAL, set_option(fd, SOL_BEST, BEST_CONFIDENTIALITY, 3));
	ASSERT_EQ(0, getsockopt(fd, SOL_BEST, BEST_ERROR, text, &len));
	EXPECT_EQ(0, memcmp(text, "no \0###", 8));
}

TEST_HARNESS_MAIN
