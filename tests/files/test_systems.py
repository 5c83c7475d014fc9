"""Made-up exports in the shapes that shops and ERPs write, read with no options."""

from datetime import UTC, datetime

import pytest

from opp_stream.files.errors import InputFile
from opp_stream.files.orders import read_entries


def tabs(text):
    return text.replace("|", "\t")


SHOPIFY = """\
Name,Email,Financial Status,Paid at,Fulfillment Status,Fulfilled at,Total,Shipping Method,\
Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,\
Lineitem requires shipping,Lineitem fulfillment status,Billing Name,Notes,Cancelled at,Location,Id
#11,a@x.test,paid,2026-03-16 08:00:00 +0100,unfulfilled,,9.50,Post,2026-03-16 08:00:00 +0100,\
1,Tip,1.00,,false,pending,Ann,"Ring
twice",,,5.77E+12
#11,a@x.test,,,,,,,2026-03-16 08:00:00 +0100,2,Mug,4.25,A,true,pending,,,,,
#11,a@x.test,,,,,,,2026-03-16 08:00:00 +0100,1,Voucher,5.00,E,false,pending,,,,,
#12,b@x.test,paid,,unfulfilled,,9.50,Post,2026-03-16 08:01:00 +0100,1,Pan,4.00,B,true,pending,\
Bob,,2026-03-16 08:30:00 +0100,,5.77E+12
#12,b@x.test,,,,,,,2026-03-16 08:01:00 +0100,1,Mug,4.25,A,true,pending,,,,,
#13,c@x.test,paid,,partial,,9.50,Post,2026-03-16 08:02:00 +0100,1,Pan,4.00,B,true,fulfilled,Cy,,,,
#13,c@x.test,,,,,,,2026-03-16 08:02:00 +0100,3,Lid,1.00,C,true,pending,,,,,
#14,d@x.test,refunded,,unfulfilled,,9.50,Post,2026-03-16 08:03:00 +0100,1,Pan,4,B,true,pending,,,,,
#14,d@x.test,,,,,,,2026-03-16 08:03:00 +0100,1,Lid,1.00,C,true,pending,,,,,
"""
SHOPIFY_BY_AN_APP = """\
ID,Name,Cancelled At,Payment: Status,Order Fulfillment Status,Line: Type,Line: ID,Line: Name,\
Line: SKU,Line: Quantity,Line: Fulfillable Quantity,Line: Fulfillment Status
901,#11,,paid,,Line Item,1,Mug,A,3,2,
901,#11,,paid,,Refund Line,1,Mug,A,-1,,
901,#11,,paid,,Shipping Line,2,Post,,,,
903,#13,,paid,partial,Line Item,3,Pan,B,1,0,fulfilled
903,#13,,paid,partial,Line Item,4,Lid,C,3,3,
903,#13,,paid,partial,Fulfillment Line,3,Pan,B,1,,
"""
WOOCOMMERCE = """\
Order Number,Order Status,Order Date,First Name (Billing),Email (Billing),State Code (Billing),\
Payment Method Title,Order Total Amount,SKU,Item #,Item Name,Quantity,Quantity (- Refund),Item Cost
11,Processing,2026-03-16 08:00,Ann,a@x.test,OK,Card,9.50,A,1,Mug,3,2,4.25
,,,,,,,,B,2,Pan,1,0,4.00
12,Pending payment,2026-03-16 08:01,Bob,b@x.test,CA,Card,9.50,B,1,Pan,1,1,4.00
,,,,,,,,A,2,Mug,1,1,4.25
13,Processing,2026-03-16 08:02,Cy,c@x.test,NY,Card,3.00,C,1,Lid,3,3,1.00
14,Completed,2026-03-16 08:03,Di,d@x.test,NY,Card,3.00,C,1,Lid,3,3,1.00
"""
WOOCOMMERCE_WIDE = """\
order_id,order_number,order_date,status,billing_first_name,Product Item 1 Name,Product Item 1 id,\
Product Item 1 SKU,Product Item 1 Quantity,Product Item 2 Name,Product Item 2 id,\
Product Item 2 SKU,Product Item 2 Quantity
11,11,2026-03-16 08:00:00,processing,Ann,Mug,71,A,2,,,,
12,12,2026-03-16 08:01:00,pending,Bob,Mug,71,A,2,Pan,72,B,1
13,13,2026-03-16 08:02:00,processing,Cy,Lid,73,C,3,Pan,72,B,1
"""
WOOCOMMERCE_PACKED = """\
order_id,status,billing_address_1,line_item_1,line_item_2
11,wc-processing,1 Lane,name:Mug|product_id:71|sku:A|quantity:2|total:8.50,
12,wc-on-hold,2 Lane,name:Mug|product_id:71|sku:A|quantity:2|total:8.50,
13,wc-processing,3 Lane,name:Lid|sku:C|quantity:3,name:Pan|sku:B|quantity:1|meta:size=L
"""
MAGENTO = """\
increment_id,status,state,created_at,item_id,parent_item_id,product_id,product_type,sku,name,\
qty_ordered,qty_invoiced,qty_shipped,qty_canceled,qty_refunded,price
000000011,processing,processing,2026-03-16 08:00:00,1,NULL,70,configurable,A,Mug,\
5.0000,5.0000,2.0000,0.0000,1.0000,4.2500
000000011,processing,processing,2026-03-16 08:00:00,2,1,71,simple,A,Mug blue,\
5.0000,5.0000,0.0000,0.0000,0.0000,0.0000
000000011,processing,processing,2026-03-16 08:00:00,3,NULL,79,downloadable,E,Recipes,\
1.0000,1.0000,0.0000,0.0000,0.0000,1.0000
000000012,holded,holded,2026-03-16 08:01:00,4,NULL,72,simple,B,Pan,1.0000,0,0,0,0,4.0000
000000013,pending,new,2026-03-16 08:02:00,5,NULL,80,bundle,SET-C-B,Set,1.0000,0,0,0,0,7.0000
000000013,pending,new,2026-03-16 08:02:00,6,5,73,simple,C,Lid,3.0000,0,0,0,0,0.0000
000000013,pending,new,2026-03-16 08:02:00,7,5,72,simple,B,Pan,1.0000,0,0,0,0,0.0000
"""
MAGENTO_BY_AN_EXTENSION = """\
Order Number,Order Date,Order Status,Customer Name,Total Qty Items Ordered,Order Item Increment,\
Item Name,Item Status,Item SKU,Item Qty Ordered,Item Qty Invoiced,Item Qty Shipped,\
Item Qty Canceled,Item Qty Refunded
11,"Mar 16, 2026 8:00:00 AM",processing,Ann,6,1,Mug,Mixed,A,5,5,2,0,1
11,"Mar 16, 2026 8:00:00 AM",processing,Ann,6,2,Pan,Shipped,B,1,1,1,0,0
13,"Mar 16, 2026 8:02:00 AM",pending,Cy,3,1,Lid,Ordered,C,3,0,0,0,0
"""
AMAZON_UNSHIPPED = tabs("""\
order-id|order-item-id|purchase-date|promise-date|buyer-email|sku|product-name|quantity-purchased|\
quantity-shipped|quantity-to-ship|ship-state|purchase-order-number|is-buyer-requested-cancellation
302-11|5001|2026-03-16T07:00:00+00:00|2026-03-17T22:59:59+00:00|a@x.test|A|"Big" mug|5|3|2|OK||false
302-12|5002|2026-03-16T07:01:00+00:00|2026-03-17T22:59:59+00:00|b@x.test|B|Pan 12"|1|0|1|CA||true
302-13|5003|2026-03-16T07:02:00+00:00|2026-03-17T22:59:59+00:00|c@x.test|C|Lid|3|0|3|NY|P7|false
""")
AMAZON_ALL = tabs("""\
amazon-order-id|merchant-order-id|purchase-date|order-status|fulfillment-channel|sales-channel|\
product-name|sku|asin|item-status|quantity|item-price
302-11||2026-03-16T07:00:00+00:00|Unshipped|Merchant|Amazon.de|Mug|A|B0001|Unshipped|2|8.5
302-12||2026-03-16T07:01:00+00:00|Unshipped|Amazon|Amazon.de|Pan|B|B0002|Unshipped|1|4.0
302-13||2026-03-16T07:02:00+00:00|Partially Shipped|Merchant|Amazon.de|Pan|B|B0002|Shipped|1|4.0
302-13||2026-03-16T07:02:00+00:00|Partially Shipped|Merchant|Amazon.de|Lid|C|B0003|Unshipped|3|3.0
302-14||2026-03-16T07:03:00+00:00|Cancelled|Merchant|Amazon.de|Lid|C|B0003||0|
302-15||2026-03-16T07:04:00+00:00|Pending|Merchant|Amazon.de|Lid|C|B0003|Unshipped|1|
""")
EBAY = """\
,,,,,,,,,,
"Sales Record Number","Order Number","Buyer Username","Item Number","Item Title","Custom Label",\
"Quantity","Sold For","Sale Date","Paid On Date","Ship By Date","Shipped On Date"
"","","","","","","","","","","",""
"101","01-11","ann","2200001","Mug","A","2","$4.25","Mar-16-26","Mar-16-26","Mar-17-26",""
"104","01-12","bob","","","","2","$8.25","Mar-14-26","Mar-14-26","Mar-15-26","Mar-15-26"
"104","01-12","bob","2200001","Mug","A","1","$4.25","Mar-14-26","","",""
"104","01-12","bob","2200002","Pan","B","1","$4.00","Mar-14-26","","",""
"107","01-13","cy","","","","4","$7.00","Mar-16-26","Mar-16-26","Mar-17-26",""
"107","01-13","cy","2200003","Lid","C","3","$1.00","Mar-16-26","","",""
"107","01-13","cy","2200002","Pan","B","1","$4.00","Mar-16-26","","",""
"108","01-14","di","2200002","Pan","B","1","$4.00","Mar-16-26","","",""

4,record(s) downloaded,
Seller ID : pots-and-pans
"""
EBAY_GERMAN = """\
Verkaufsprotokollnummer;Bestellnummer;Nutzername des Käufers;Artikelnummer;Angebotstitel;\
Bestandseinheit;Anzahl;Verkauft für;Verkauft am;Zahlungsdatum;Verschickt am - Datum
101;01-11;ann;2200001;Becher;A;2;4,25 €;16-Mär-26;16-Mär-26;
102;01-12;bob;2200002;Pfanne;B;1;4,00 €;10-Dez-25;10-Dez-25;11-Dez-25
103;01-13;cy;2200003;Deckel;C;3;1,00 €;16-Mär-26;16-Mär-26;
""".encode("cp1252")
ODOO_ORDERS = """\
Order Reference,Customer,Order Date,Status,Order Lines/Product,Order Lines/Quantity,\
Order Lines/Delivery Quantity,Order Lines/Unit of Measure
S11,Ann,2026-03-16 08:00:00,Sales Order,[A] Mug (blue),5.0,3.0,Units
,,,,[B] Pan,1.0,1.0,Units
,,,,,0.0,0.0,
S12,Bob,2026-03-16 08:01:00,Quotation,[A] Mug (blue),1.0,0.0,Units
,,,,[B] Pan,1.0,0.0,Units
S13,Cy,2026-03-16 08:02:00,Locked,[C] Lid,3.0,0.0,Units
,,,,[B] Pan,1.0,0.0,Units
"""
ODOO_FIELD_NAMES = """\
id,name,partner_id,state,order_line/name,order_line/product_id,order_line/product_uom_qty,\
order_line/qty_delivered
x.1,S11,Ann,sale,A fine mug,[A] Mug,5.0,3.0
x.2,S12,Bob,cancel,A fine mug,[A] Mug,1.0,0.0
,,,,A pan,[B] Pan,1.0,0.0
x.3,S13,Cy,sale,A lid,[C] Lid,3.0,0.0
"""
ODOO_TRANSFERS = """\
Reference,Contact,Scheduled Date,Source Document,Status,Priority,Stock Moves/Product,\
Stock Moves/Demand,Stock Moves/Quantity
WH/OUT/11,Ann,2026-03-16 12:00:00,S11,Ready,Normal,[A] Mug,2.0,2.0
WH/OUT/12,Bob,2026-03-16 12:00:00,S12,Done,Normal,[A] Mug,1.0,1.0
,,,,,,[B] Pan,1.0,1.0
WH/OUT/13,Cy,2026-03-16 12:00:00,S13,Waiting,Urgent,[C] Lid,3.0,0.0
"""
ODOO_FRENCH = """\
Référence de commande,Client,Statut,Lignes de la commande/Produit,Lignes de la commande/Quantité,\
Lignes de la commande/Quantité livrée
S11,Ann,Bon de commande,[A] Tasse,5.0,3.0
S12,Bob,Devis,[A] Tasse,1.0,0.0
,,,[B] Poêle,1.0,0.0
S13,Cy,Bon de commande,[C] Couvercle,3.0,0.0
"""
SAP_LIST = """\
16.03.2026        Dynamic List Display        1
--------------------------------------------------------------------------------------------
| |Sales Doc.|  Item|SaTy|Sold-to|Material|Order Quantity|Open Qty|SU |Deliv. Date|Rj|Net Value|
|------------------------------------------------------------------------------------------|
| |11        |    10|OR  |K1     |A       |         5,000|   2,000|PC |17.03.2026 |  |    21,25|
| |11        |    20|OR  |K1     |B       |         1,000|   0,000|PC |17.03.2026 |  |     4,00|
|*|11        |      |    |       |        |         6,000|   2,000|PC |           |  |    25,25|
| |12        |    10|RE  |K2     |B       |         1,000|   1,000|PC |17.03.2026 |  |     4,00|
| |13        |    10|OR  |K3     |C       |         3,000|   3,000|PC |00.00.0000 |  |     3,00|
| |13        |    20|OR  |K3     |D       |         1,000|   1,000|PC |17.03.2026 |10|     3,00|
|**|         |      |    |       |        |        11,000|   7,000|PC |           |  |    35,25|
--------------------------------------------------------------------------------------------
"""
SAP_FIELD_NAMES = tabs("""\
VBELN|POSNR|MATNR|ARKTX|PSTYV|UEPOS|KWMENG|VRKME|MEINS|ABGRU|GBSTA|LPRIO|EDATU
11|000010|A|Mug|TAN|000000|2.000|ST|ST||A|02|20260317
11|000020|FREIGHT|Freight|TAD|000000|1.000|LE|LE||A|02|20260317
12|000010|B|Pan|TAN|000000|1.000|ST|ST||C|02|20260317
13|000010|C|Lid|TAN|000000|3.000|ST|ST||A|01|00000000
13|000020|B|Pan|TANN|000010|1.000|ST|ST||A|01|00000000
13|000030|D|Pot|TAN|000000|1.000|ST|ST|05|A|01|00000000
""")
SAP_DELIVERIES = """\
Lieferung;Position;Warenempfänger;Material;Auftragsmenge;Liefermenge;ME;Kommissionierstatus
11;10;K1;A;5,000;2,000;ST;A
12;10;K2;B;1,000;1,000;ST;C
13;10;K3;C;3,000;3,000;ST;A
"""
BUSINESS_CENTRAL = """\
Document Type,Document No.,Sell-to Customer No.,Type,No.,Description,Location Code,Quantity,\
Reserved Qty. (Base),Unit of Measure Code,Line Amount Excl. VAT,Shipment Date,Outstanding Quantity
Order,11,K1,Item,A,Mug,MAIN,5,0,PCS,21.25,3/17/2026,2
Order,11,K1,,,Pack with care,,0,0,,0.00,,0
Order,11,K1,G/L Account,6110,Freight,MAIN,1,0,,5.00,3/17/2026,1
Quote,12,K2,Item,B,Pan,MAIN,1,0,PCS,4.00,3/17/2026,1
Return Order,14,K2,Item,B,Pan,MAIN,1,0,PCS,4.00,3/17/2026,1
Order,13,K3,Item,C,Lid,MAIN,3,0,PCS,3.00,3/17/2026,3
Order,13,K3,Charge (Item),P-FREIGHT,Freight,MAIN,1,0,,3.00,3/17/2026,1
"""
BUSINESS_CENTRAL_GERMAN = """\
Belegart;Belegnr.;Zeilennr.;Art;Nr.;Menge;Einheitencode;Menge pro Einheit;Zu liefern;\
Menge geliefert;Warenausg.-Datum
Auftrag;11;10000;Artikel;A;5;STÜCK;1;2;3;17.03.26
Auftrag;11;20000;Ressource;MONTAGE;1,5;STUNDE;1;1,5;0;17.03.26
Auftrag;13;10000;Artikel;C;2;KARTON;3;1;1;17.03.26
"""
BUSINESS_CENTRAL_PICKS = """\
Action Type,No.,Source No.,Item No.,Bin Code,Quantity,Qty. Outstanding,Qty. to Handle
Take,PI1,11,A,L1,5,2,0
Place,PI1,11,A,SHIP,5,2,0
Take,PI1,13,C,L2,3,3,0
Place,PI1,13,C,SHIP,3,3,0
"""
SAP_FRENCH = """\
Livraison;Poste;Article;Quantité livrée;UQ;Statut global
11;10;A;2,000;PCE;A
12;10;B;1,000;PCE;C
13;10;C;3,000;PCE;A
"""
SPANISH = """\
Nº pedido;Cliente;Estado;Código artículo;Cantidad pedida;Cantidad servida;Unidad;Fecha de entrega
11;Ana;Pendiente;A;5;3;UD;03/04/2026
12;Blas;Anulado;B;1;0;UD;03/04/2026
13;Ciro;En preparación;C;3;0;UD;03/04/2026
"""
POLISH = """\
Numer zamówienia;Kontrahent;Status;Symbol;Nazwa;Ilość;J.m.;Termin realizacji;Priorytet
11;Ala;Nowe;A;Kubek;2;szt.;17.03.2026;Wysoki
12;Bolek;Anulowane;B;Patelnia;1;szt.;17.03.2026;Niski
13;Cela;W realizacji;C;Pokrywka;3;szt.;17.03.2026;Normalny
""".encode("cp1250")

TWO = "{0}11: A 2; {0}13: C 3"
THREE = TWO + ", B 1"
SAP_ORDER_ITEMS = """\
Sales Document,Sales Document Item,Material,Order Quantity (Item),\
Overall Delivery Status (All Items),Overall Delivery Status Item Description,\
Delivery Block Description,Reason for Rejection Description
1,10,A,2,Partially Delivered,Not yet processed,,
1,20,B,5,Partially Delivered,Completely processed,,
2,10,B,5,Fully Delivered,,,
3,10,B,5,Not Delivered,Not yet processed,Credit limit,
4,10,B,5,Not Delivered,Not yet processed,,Too expensive
"""
SAP_GERMAN = """\
Verkaufsbeleg;Position;Material;Auftragsmenge (Position);Gesamtstatus (Kopf)
1;10;A;2;Offen
2;10;B;3;Erledigt
"""
SAP_POLISH = """\
Dokument sprzedaży;Pozycja;Materiał;Ilość zlecenia;Status ogólny
1;10;A;2;Otwarte
2;10;B;3;Zakończone
"""
SAP_API = """\
SalesOrder,SalesOrderItem,Material,RequestedQuantity,SalesDocumentRjcnReason,SDProcessStatus
1,10,A,2,,A
1,20,B,3,70,A
2,10,B,3,,C
"""
SAP_MONITOR = """\
Delivery,Item,Material,Dlv.qty,OPS,Delivery Type
1,10,A,2,A,LF
2,10,B,2,C,LF
3,10,B,2,A,LR
"""
SAP_BASE_UNITS = "VBELN;POSNR;MATNR;LFIMG;VRKME;LGMNG;MEINS\n1;10;B;2;KAR;12;ST\n"
ODOO_WITH_RECEIPTS = """\
Reference,Source Document,Status,Operations/Product,Operations/Demand
WH/IN/1,P1,Ready,[B] Pot,20
,,,[C] Pan,20
WH/OUT/1,S1,Ready,[A] Mug,2
"""
SAP_SCHEDULE_LINES = """\
Sales Document;Sales Document Item;Material;Order Quantity (Item);Delivery Date
1;10;A;5;17.03.2026
1;10;A;5;19.03.2026
1;20;A;1;19.03.2026
"""
BUSINESS_CENTRAL_ODATA = """\
Document_Type,Document_No,Type,No,Quantity,Outstanding_Quantity
Order,1,Item,A,5,2
Order,1,G_x002F_L_x0020_Account,6100,1,1
Blanket_x0020_Order,2,Item,A,5,5
"""
BUSINESS_CENTRAL_API = """\
documentNo,lineType,lineObjectNumber,quantity,shippedQuantity
1,Item,A,5,3
1,Account,6100,1,0
"""
ODOO_OPERATION_TYPES = """\
Reference,Source Document,Operation Type,Status,Stock Moves/Product,Stock Moves/Demand
Pot Co/OUT/7,S7,Pot Co: Delivery Orders,Ready,[A] Mug,2.00
Pot Co/IN/8,P8,,Ready,[B] Pan,30.00
WH-B/GR/9,P9,Annex: Receipts,Ready,[C] Lid,40.00
,,,,[D] Pot,40.00
"""
SAP_ASSEMBLED_KIT = """\
VBELN|POSNR|UEPOS|PSTYV|MATNR|KWMENG
1|10|0|TAQ|E|2
1|20|10|TAE|A|4
1|30|10|TAE|B|2
""".replace("|", ";")
SAP_CONSIGNMENTS = "VBELN;AUART;MATNR;KWMENG\n1;KB;A;2\n2;KE;B;1\n3;KA;B;1\n4;KR;B;1\n"
SAP_REASONS = "VBELN;MATNR;KWMENG;ABGRU;LIFSK\n1;A;2;;\n1;B;1;00;\n1;C;1;0;\n2;D;1;;00\n"
BUSINESS_CENTRAL_STATUSES = "Document No.,Status,No.,Quantity\n1,Released,A,2\n2,Open,B,5\n"
EXPORTS = {
    "Odoo, operation types": (ODOO_OPERATION_TYPES, "Pot Co/OUT/7: A 2"),
    "SAP, an assembled kit": (SAP_ASSEMBLED_KIT, "1: E 2"),
    "SAP, consignments": (SAP_CONSIGNMENTS, "1: A 2"),
    "SAP, reasons": (SAP_REASONS, "1: A 2"),
    "Business Central, not released": (BUSINESS_CENTRAL_STATUSES, "1: A 2"),
    "a reason that starts with no": (
        "Order,SKU,Qty,Cancel Reason\n1,A,2,\n2,B,1,No longer needed\n",
        "1: A 2",
    ),
    "SAP, schedule lines": (SAP_SCHEDULE_LINES, "1: A 5, A 1"),
    "Business Central, OData": (BUSINESS_CENTRAL_ODATA, "1: A 2"),
    "Business Central, API names": (BUSINESS_CENTRAL_API, "1: A 2"),
    "German, to be sent": (
        "Bestellnummer;SKU;Gekaufte Menge;Zu versendende Menge\n1;A;3;2\n",
        "1: A 2",
    ),
    "SAP, order items": (SAP_ORDER_ITEMS, "1: A 2"),
    "SAP, German": (SAP_GERMAN, "1: A 2"),
    "SAP, Polish": (SAP_POLISH, "1: A 2"),
    "SAP, API names": (SAP_API, "1: A 2"),
    "SAP, delivery monitor": (SAP_MONITOR, "1: A 2"),
    "SAP, base units": (SAP_BASE_UNITS, "1: B 12"),
    "Odoo, with receipts": (ODOO_WITH_RECEIPTS, "WH/OUT/1: A 2"),
    "Shopify": (SHOPIFY, TWO.format("#")),
    "Shopify by an app": (SHOPIFY_BY_AN_APP, TWO.format("#")),
    "WooCommerce": (WOOCOMMERCE, TWO.format("")),
    "WooCommerce, wide": (WOOCOMMERCE_WIDE, THREE.format("")),
    "WooCommerce, packed": (WOOCOMMERCE_PACKED, THREE.format("")),
    "Magento": (MAGENTO, THREE.format("0000000")),
    "Magento by an extension": (MAGENTO_BY_AN_EXTENSION, TWO.format("")),
    "Amazon, unshipped": (AMAZON_UNSHIPPED, TWO.format("302-")),
    "Amazon, all orders": (AMAZON_ALL, TWO.format("302-")),
    "eBay": (EBAY, THREE.format("01-")),
    "eBay, German": (EBAY_GERMAN, TWO.format("01-")),
    "Odoo": (ODOO_ORDERS, THREE.format("S")),
    "Odoo, field names": (ODOO_FIELD_NAMES, TWO.format("S")),
    "Odoo, transfers": (ODOO_TRANSFERS, TWO.format("WH/OUT/")),
    "Odoo, French": (ODOO_FRENCH, TWO.format("S")),
    "SAP, list": (SAP_LIST, TWO.format("")),
    "SAP, field names": (SAP_FIELD_NAMES, THREE.format("")),
    "SAP, deliveries": (SAP_DELIVERIES, TWO.format("")),
    "Business Central": (BUSINESS_CENTRAL, TWO.format("")),
    "Business Central, German": (BUSINESS_CENTRAL_GERMAN, TWO.format("")),
    "Business Central, picks": (BUSINESS_CENTRAL_PICKS, TWO.format("")),
    "SAP, French": (SAP_FRENCH, TWO.format("")),
    "Spanish": (SPANISH, TWO.format("")),
    "Polish": (POLISH, TWO.format("")),
}


@pytest.mark.parametrize(("content", "picks"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_gives_what_is_left_to_pick(shop, content, picks):
    assert shop.picks(content, strict=True) == picks
    assert "not understood" not in shop.said


@pytest.mark.parametrize("content", [content for content, _ in EXPORTS.values()], ids=EXPORTS)
def test_an_export_gives_the_same_orders_without_a_site(shop, content):
    orders = [order.model_copy(update={"site": None}) for order in shop.orders(content)]
    entries = read_entries(InputFile(shop.folder / "orders.csv", shop.remarks.append))
    assert [entry.message for entry in entries] == orders


@pytest.mark.parametrize(
    ("content", "due"),
    [
        (AMAZON_UNSHIPPED, datetime(2026, 3, 17, 22, 59, 59, tzinfo=UTC)),
        (EBAY, datetime(2026, 3, 17, 23, 59, 59)),
        (ODOO_TRANSFERS, datetime(2026, 3, 16, 12)),
        (BUSINESS_CENTRAL, datetime(2026, 3, 17, 23, 59, 59)),
        (BUSINESS_CENTRAL_GERMAN, datetime(2026, 3, 17, 23, 59, 59)),
        (SPANISH, datetime(2026, 4, 3, 23, 59, 59)),
    ],
    ids=lambda value: str(value)[:12],
)
def test_each_order_has_its_due_time(shop, content, due):
    assert [order.due_at for order in shop.orders(content)] == [due, due]


@pytest.mark.parametrize("content", [SAP_FIELD_NAMES, ODOO_TRANSFERS], ids=["SAP", "Odoo"])
def test_priorities_run_the_systems_own_way(shop, content):
    usual, urgent = shop.orders(content)
    assert urgent.priority > usual.priority


def test_the_rest_of_a_cancelled_order_is_not_picked_when_its_first_row_is_broken(shop):
    assert shop.picks(SHOPIFY.replace("Bob,,", "Bob, Jr,,")) == TWO.format("#")


def test_a_variant_is_picked_under_its_own_code_or_pointed_out(shop):
    shop.skus.append("A-RED")
    content = "Document No.,No.,Variant Code,Quantity\n1,A,RED,1\n1,B,BLUE,2\n"
    assert shop.picks(content) == "1: A-RED 1, B 2"
    assert "row 3: its variant is ignored" in shop.said


def test_an_unknown_document_type_is_reported_until_the_site_settles_it(shop):
    content = "VBELN;AUART;MATNR;KWMENG\n1;TA;A;2\n2;ZRE;B;1\n"
    assert shop.picks(content) == "1: A 2; 2: B 1"
    assert "its 'AUART' is not understood" in shop.said
    for orders in {"statuses": {"zre": "skip"}}, {"unknown_status": "hold"}:
        shop.site_keys["orders"] = orders
        assert shop.picks(content) == "1: A 2"
        assert 'AUART is "ZRE"' in shop.said
