# The five transactions of TPC-C on 50 warehouses, with its sizes and its mix (TPC Benchmark C, revision 5.11).
# It is no benchmark result. Its non-uniform random keys are approximated by skews, and recent orders by a
# clustered hot set.
version: 1
name: TPC-C-like

schema:
  tables:
    warehouse:
      rows: 50
      columns: { w_id: int, w_tax: real, w_ytd: bigint, w_address: text(70) }
      key: [w_id]
    district:
      rows: 500
      columns: { w_id: int, d_id: int, d_tax: real, d_next_o_id: int, d_ytd: bigint, d_address: text(70) }
      key: [w_id, d_id]
    customer:
      rows: 1.5M
      columns:
        w_id: int
        d_id: int
        c_id: int
        c_balance: bigint
        c_ytd_payment: bigint
        c_since: timestamp
        c_last: text(12)
        c_details: text(110)
        c_data: text(400)
      key: [w_id, d_id, c_id]
      skew: 70-25
    history:
      rows: 1.5M
      columns: { w_id: int, d_id: int, c_id: int, h_amount: bigint, h_date: timestamp, h_data: text(18) }
    orders:
      rows: 1.5M
      columns: { w_id: int, d_id: int, o_id: int, c_id: int, o_entry_d: timestamp, o_carrier_id: int, o_ol_cnt: int }
      key: [w_id, d_id, o_id]
    new_order:
      rows: 450K
      columns: { w_id: int, d_id: int, o_id: int }
      key: [w_id, d_id, o_id]
    order_line:
      rows: 15M
      columns:
        w_id: int
        d_id: int
        o_id: int
        ol_number: int
        ol_i_id: int
        ol_quantity: int
        ol_amount: bigint
        ol_delivery_d: timestamp
        ol_dist_info: char(24)
      key: [w_id, d_id, o_id, ol_number]
      placement: clustered
    item:
      rows: 100K
      columns: { i_id: int, i_im_id: int, i_price: bigint, i_name: text(19), i_data: text(38) }
      key: [i_id]
      skew: 84-20
    stock:
      rows: 5M
      columns: { w_id: int, i_id: int, s_quantity: int, s_ytd: int, s_dist: char(240), s_data: text(38) }
      key: [w_id, i_id]
      skew: 84-20
  transactions:
    new_order:
      weight: 45%
      steps:
        - { read: warehouse }
        - { update: district, set: [d_next_o_id] }
        - { read: customer }
        - { insert: orders }
        - { insert: new_order }
        - { read: item, times: 10 }
        - { update: stock, set: [s_quantity, s_ytd], times: 10 }
        - { insert: order_line, times: 10 }
    payment:
      weight: 43%
      steps:
        - { update: warehouse, set: [w_ytd] }
        - { update: district, set: [d_ytd] }
        - { read: customer, by: [w_id, d_id, c_last], rows: 3, times: 0.6 }
        - { update: customer, set: [c_balance, c_ytd_payment] }
        - { insert: history }
    order_status:
      weight: 4%
      steps:
        - { read: customer }
        - { read: orders, by: [w_id, d_id, c_id] }
        - { read: order_line, by: [w_id, d_id, o_id], rows: 10 }
    delivery:
      weight: 4%
      steps:
        - { delete: new_order, times: 10 }
        - { update: orders, set: [o_carrier_id], times: 10 }
        - { update: order_line, by: [w_id, d_id, o_id], rows: 10, set: [ol_delivery_d], times: 10, skew: 99-5 }
        - { update: customer, set: [c_balance], times: 10 }
    stock_level:
      weight: 4%
      steps:
        - { read: district }
        - { read: order_line, range: [w_id, d_id, o_id], rows: 200, skew: 99-5 }
        - { read: stock, rows: 200 }

internal:
  engine: postgresql
  indexes:
    customer_by_name: { table: customer, columns: [w_id, d_id, c_last] }
    orders_by_customer: { table: orders, columns: [w_id, d_id, c_id] }
  buffer: { size: 1GB }

hardware:
  cpu: { cores: 8 }
  disks:
    data: { service_time: 200us, count: 16 }
    wal: { service_time: 500us, count: 1, holds: [log] }

load:
  clients: 100
  think_time: 50ms

goals:
  - new_order.p95 <= 20ms
