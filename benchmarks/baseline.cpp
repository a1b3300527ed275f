// The speed baseline: the least exchange that QuickFIX C++ allows. Limit orders, cancels, price-time
// matching, dictionary validation, its file store without fsync, no logging. versus.py builds and runs it.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <unordered_map>

struct Order {
  std::string id, symbol, price;
  int side;
  long size, filled;
  double notional;
};
using Queue = std::multimap<long, Order>;  // best price first; equal keys keep arrival order

class Venue : public FIX::NullApplication {
  std::unordered_map<std::string, std::array<Queue, 2>> books;
  std::unordered_map<std::string, Queue::iterator> live;
  FIX::Session* session = nullptr;
  long reports = 0;

  void report(const Order& order, const char* status, long shares = 0, const std::string& price = "0") {
    FIX::Message out;
    out.getHeader().setField(35, "8");
    out.setField(37, order.id), out.setField(11, order.id), out.setField(17, std::to_string(++reports));
    out.setField(20, "0"), out.setField(150, status), out.setField(39, status);
    out.setField(55, order.symbol), out.setField(54, std::to_string(order.side + 1));
    out.setField(38, std::to_string(order.size)), out.setField(14, std::to_string(order.filled));
    out.setField(151, std::to_string(*status == '4' ? 0 : order.size - order.filled));
    out.setField(FIX::AvgPx(order.filled ? order.notional / order.filled : 0));
    if (shares) out.setField(32, std::to_string(shares)), out.setField(31, price);
    session->send(out);
  }

  void fill(Order& order, long shares, const std::string& price) {
    order.filled += shares, order.notional += shares * std::stod(price);
    report(order, order.filled == order.size ? "2" : "1", shares, price);
  }

  void enter(Order order) {
    long key = std::lround(std::stod(order.price) * 100) * (order.side ? 1 : -1);
    auto& book = books[order.symbol];
    Queue& contra = book[1 - order.side];
    report(order, "0");
    while (order.filled < order.size && !contra.empty() && contra.begin()->first <= -key) {
      Order& resting = contra.begin()->second;
      long shares = std::min(order.size - order.filled, resting.size - resting.filled);
      fill(order, shares, resting.price), fill(resting, shares, resting.price);
      if (resting.filled == resting.size) live.erase(resting.id), contra.erase(contra.begin());
    }
    if (order.filled < order.size) live[order.id] = book[order.side].emplace(key, order);
  }

  void fromApp(const FIX::Message& in, const FIX::SessionID& id) throw(
      FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
    if (!session) session = FIX::Session::lookupSession(id);
    if (in.getHeader().getField(35) == "D")
      return enter({in.getField(11), in.getField(55), in.getField(44), in.getField(54) == "2", std::stol(in.getField(38)), 0, 0});
    auto found = live.find(in.getField(41));
    if (found == live.end()) return;
    const Order& order = found->second->second;
    report(order, "4");
    books[order.symbol][order.side].erase(found->second);
    live.erase(found);
  }
};

int main(int, char** argv) {
  FIX::SessionSettings settings(argv[1]);
  Venue venue;
  FIX::FileStoreFactory store(settings);
  FIX::SocketAcceptor acceptor(venue, store, settings);
  acceptor.start();
  pause();
}
