// quickfix_filter SETTINGS: a band check on QuickFIX's C++ engine, with its stock dictionary and file store.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>

#include <string>
#include <unordered_set>

namespace tag = FIX::FIELD;

class BandFilter : public FIX::NullApplication {
  std::unordered_set<std::string> used_ids;

  void fromApp(const FIX::Message &order, const FIX::SessionID &session) throw() override {
    double price = std::stod(order.getField(tag::Price));
    bool accepted = used_ids.insert(order.getField(tag::ClOrdID)).second && 97.295 < price && price < 97.355;
    FIX::Message report;
    report.getHeader().setField(tag::MsgType, "8");
    for (int echoed : {tag::ClOrdID, tag::Symbol, tag::Side, tag::OrderQty, tag::Price})
      report.setField(echoed, order.getField(echoed));
    for (int id : {tag::OrderID, tag::ExecID}) report.setField(id, std::to_string(used_ids.size()));
    for (int status : {tag::ExecType, tag::OrdStatus}) report.setField(status, accepted ? "0" : "8");
    for (int zero : {tag::CumQty, tag::AvgPx}) report.setField(zero, "0");
    report.setField(tag::LeavesQty, accepted ? order.getField(tag::OrderQty) : "0");
    if (!accepted) report.setField(tag::Text, "outside the band");
    FIX::Session::sendToTarget(report, session);
  }
};

int main(int, char **words) {
  FIX::SessionSettings settings(words[1]);
  FIX::FileStoreFactory store(settings);
  BandFilter filter;
  FIX::SocketAcceptor(filter, store, settings).block();
}
