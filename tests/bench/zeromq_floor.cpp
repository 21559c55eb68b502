// One process of the floor: it swaps a message with each neighbour each round, and computes nothing.
//
//   zeromq_floor ROUNDS BYTES OWN_ADDRESS NEIGHBOUR_ADDRESS...
//
// Prints the seconds that ROUNDS rounds took, after a warm-up in which every connection is made.
#include <array>
#include <chrono>
#include <iostream>
#include <string>
#include <vector>
#include <zmq.hpp>

int main(int argc, char** argv) {
  // More than the diameter of any graph that it runs on.
  constexpr int kWarmUpRounds = 64;
  if (argc < 5) {
    std::cerr << "Usage: zeromq_floor ROUNDS BYTES OWN_ADDRESS NEIGHBOUR_ADDRESS...\n";
    return 2;
  }
  const int rounds = std::stoi(argv[1]);
  std::vector<char> message(std::stoul(argv[2]));

  zmq::context_t context;
  zmq::socket_t inbox(context, zmq::socket_type::pull);
  inbox.bind(argv[3]);
  std::vector<zmq::socket_t> neighbours;
  for (int argument = 4; argument < argc; ++argument) {
    neighbours.emplace_back(context, zmq::socket_type::push).connect(argv[argument]);
  }

  // A neighbour is at most one round ahead, so a round's parity tells its messages apart.
  std::array<std::size_t, 2> arrived{};
  std::chrono::steady_clock::time_point start;
  for (int round = -kWarmUpRounds; round < rounds; ++round) {
    if (round == 0) {
      start = std::chrono::steady_clock::now();
    }
    const int parity = round & 1;
    message.at(0) = static_cast<char>(parity);
    for (zmq::socket_t& neighbour : neighbours) {
      neighbour.send(zmq::buffer(message), zmq::send_flags::none);
    }
    while (arrived[parity] < neighbours.size()) {
      if (inbox.recv(zmq::buffer(message))) {
        ++arrived.at(message[0]);
      }
    }
    arrived[parity] = 0;
  }
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() << "\n";
}
